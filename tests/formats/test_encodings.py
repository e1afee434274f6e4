"""Short parts lists in legacy code pages: read rightly, or asked about, and never garbled."""

import random
from pathlib import Path

import pytest

from mpcc.errors import Refused
from mpcc.formats.questions import Interview
from mpcc.formats.text import File

WESTERN = "cp1252 cp850 mac-roman"
# Made-up names, by language, with the code pages that each is saved in.
NAMES = {
    "German": (WESTERN, "Gehäuse,Träger,Düse,Stützfuß,Außenwand,Kühlkörper,Ölpumpe,Größe M3,TÜR"),
    "French": (
        WESTERN,
        "Câble,Pièce d'arrêt,Boîtier,Écrou,Roue à inertie,Mât,Tôle,Réservoir,Tuyère,Tête,Châssis",
    ),
    "Spanish": (WESTERN, "Batería,Cámara,Señal,Módulo,Cañón,Válvula,Depósito,Arnés,Túnel,ÁNODO"),
    "Italian": (WESTERN, "Unità di potenza,Oblò,Velocità,Più cavi,Caffè,Perché,Estremità"),
    "Portuguese": (WESTERN, "Fixação,Câmara,Conexões,Braço,Módulo,Potência,Botão"),
    "Danish": (WESTERN, "Dæksel,Rør,Måler,Møtrik,Bæring,Køler"),
    "Polish": (
        "cp1250 iso8859-2 cp852",
        "Płyta,Śruba,Pręt,Nakrętka,Łożysko,Część,Wiązka,Pierścień,Przewód,Sprzęgło,Koło",
    ),
    "Czech": (
        "cp1250 iso8859-2 cp852",
        "Těleso,Šroub,Počítač,Řemen,Čočka,Držák,Nádrž,Skříň,Svazek kabelů,Měnič,Kroužek",
    ),
    "Hungarian": ("cp1250", "Erősítő,Fűtés,Tartály,Cső,Hűtő,Kábel,Rögzítő"),
    "Croatian": ("cp1250", "Nosač,Ploča,Kućište,Uređaj,Ključ,Ležaj"),
    "Romanian": ("cp1250", "Placă,Şurub,Piuliţă,Carcasă,Ţeavă,Întrerupător"),
    "Turkish": ("cp1254", "Bağlantı,Güneş paneli,Gövde,Çerçeve,Yakıt tankı,İtici,Dişli,Cıvata"),
    "Lithuanian": ("cp1257", "Plokštė,Dėžė,Varžtas,Rėmas,Jungčių blokas,Saulės baterija"),
    "Latvian": ("cp1257", "Rāmis,Vāks,Skrūve,Plāksne,Dzinējs,Uzgriežņi,Vārsts"),
    "Russian": (
        "cp1251 koi8-r cp866",
        "Корпус,Антенна,Болт М3,Солнечная батарея,бак,ДВИГАТЕЛЬ,Рама,маховик,Кронштейн,БЦВМ,Ось",
    ),
    "Ukrainian": ("cp1251", "Кріплення,Сонячна батарея,Гвинт,З'єднувач,Ємність"),
    "Greek": ("cp1253", "Κεραία,Μπαταρία,Βίδα,πλαίσιο,ΔΕΞΑΜΕΝΗ,Ηλιακό πάνελ,Τροχός"),
    "Japanese": (
        "cp932 euc-jp",
        "構体,アンテナ,太陽電池,ねじ,電源,ボルト M3,推進剤タンク,板,表示器",
    ),
    "Chinese": ("gbk", "电池,天线,太阳能板,结构,螺钉 M3,飞轮,支架,板,推进剂贮箱"),
    "Taiwanese": ("big5", "電池,天線,太陽能板,結構,螺絲 M3,飛輪,支架,板,推進劑"),
    "Korean": ("euc-kr", "배터리,안테나,태양 전지판,구조물,볼트 M3,휠,브래킷,탱크"),
    "Hebrew": ("cp1255", "סוללה,אנטנה,בורג,מבנה,לוח סולארי"),
    "Arabic": ("cp1256", "بطارية,هوائي,هيكل,لوح شمسي,خزان"),
    "Thai": ("cp874", "แบตเตอรี่,เสาอากาศ,โครงสร้าง,สกรู"),
}


def parts_list(names):
    return "name,mass [kg]\n" + "".join(f"{name},1.5\n" for name in names)


def read(data, answers=None, flag=None):
    interview = Interview(answers or {})
    text, encoding = File(Path("parts.csv"), data).decoded(interview, flag)
    return text, encoding, interview.open.get("encoding")


def lists_in(language):
    """Each name alone, which is hardest, and seeded lists of two to six."""
    names, chance = NAMES[language][1].split(","), random.Random(language)
    mixed = [chance.sample(names, chance.randint(2, min(6, len(names)))) for _ in range(20)]
    return [parts_list(each) for each in [*([name] for name in names), *mixed]]


@pytest.mark.parametrize(
    ("language", "encoding"),
    [(language, each) for language, (encodings, _) in NAMES.items() for each in encodings.split()],
)
def test_right_or_asked_with_the_right_one_offered(language, encoding):
    for text in lists_in(language):
        data = text.encode(encoding)
        found, _, question = read(data)
        if question is None:
            assert found == text
        else:
            offered = [data.decode(each) for each in question.choices]
            assert text in offered
            assert len(set(offered)) == len(set(question.hints.values())) == len(offered)


@pytest.mark.parametrize("language", ["German", "French", "Spanish", "Italian", "Portuguese"])
def test_western_names_need_no_question(language):
    for text in lists_in(language):
        assert read(text.encode("cp1252")) == (text, "cp1252", None)


@pytest.mark.parametrize(
    "name",
    [
        "Elbow 90°",
        "Heater 20 °C",
        "Wire 0.5 mm²",
        "Ixx [kg·m²]",
        "Foil 25 µm",
        "Tube Ø12 × 1",
        "Bolt ¼ in",
        "Kapton® tape",
        "Panel – left",
        "Owner’s kit",
        "Support d’antenne n° 2",
        "Mass ±5 %",
        "Price [€]",
        "“Spare” bolt",
    ],
)
def test_western_signs_need_no_question(name):
    assert read(parts_list([name]).encode("cp1252"))[1:] == ("cp1252", None)


@pytest.mark.parametrize("language", ["Russian", "Japanese", "Chinese"])
def test_a_longer_list_needs_no_question(language):
    encodings, names = NAMES[language]
    text, encoding = parts_list(names.split(",")), encodings.split()[0]
    assert read(text.encode(encoding)) == (text, encoding, None)


def test_the_question_shows_the_names_each_way_and_its_answer_is_used():
    data = parts_list(["Pręt"]).encode("cp1250")
    question = read(data)[2]
    assert (question.hints["cp1250"], question.hints["cp1252"]) == ("Pręt", "Prêt")
    assert (question.flag, question.branches) == ("--encoding", True)
    assert read(data, {"encoding": "cp1250"}) == (parts_list(["Pręt"]), "cp1250", None)


@pytest.mark.parametrize("answer", ["utf-8", "klingon", "base64"])
def test_an_answer_that_cannot_decode_the_file_is_asked_again(answer):
    question = read(parts_list(["Düse"]).encode("cp1252"), {"encoding": answer})[2]
    assert f"not {answer} text" in question.text


@pytest.mark.parametrize("form", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_remembered_answer_does_not_override_unicode(form):
    text = parts_list(["Корпус"])
    assert read(text.encode(form), {"encoding": "cp1251"}) == (text, None, None)


def test_the_flag_overrides_everything():
    assert read("Ã©".encode("cp1252"), {"encoding": "cp1251"}, "cp1252") == ("Ã©", "cp1252", None)
    with pytest.raises(Refused, match="not ascii text"):
        read("é".encode(), flag="ascii")


def test_one_foreign_name_in_a_long_western_list_is_noticed():
    names = [f"Gehäuse {number}" for number in range(5000)]
    names[2501] = "Płyta"
    assert "Płyta" in read(parts_list(names).encode("cp1250"))[2].hints["cp1250"]


def test_utf8_with_a_damaged_line_is_refused():
    data = parts_list(["Gehäuse", "Träger"]).encode() + "Düse,1\n".encode("cp1252")
    with pytest.raises(Refused, match="line 4"):
        read(data)


def test_settings_are_refused_where_a_table_would_be_asked_about():
    assert File(Path("a.toml"), "Düse".encode("cp1252")).text()[0] == "Düse"
    with pytest.raises(Refused, match="Save it as UTF-8"):
        File(Path("a.toml"), "Pręt".encode("cp1250")).text()
