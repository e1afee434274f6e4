#let package = json(bytes(sys.inputs.package))
#let accent = rgb("#1F4E79")
#let quiet = rgb("#52606D")
#let colours = (fail: rgb("#9B1C1C"), open: rgb("#4C2C92"), warn: rgb("#7A4B00"), waived: rgb("#33475B"), pass: rgb("#14602F"))

#set document(title: package.name + ": review package")
#set text(font: ("Libertinus Serif", "DejaVu Sans Mono"), size: 9.5pt, fill: rgb("#1F2933"), number-width: "tabular", ligatures: false)
#set page(paper: "a4", flipped: true, margin: (x: 16mm, y: 16mm), footer: context text(size: 8pt, fill: quiet)[
  Revision #package.revision, digest #package.digest #h(1fr) #counter(page).display("1 / 1", both: true)
])
#set heading(numbering: "1.")
#show heading: it => block(width: 100%, above: 16pt, below: 8pt, inset: (bottom: 3pt), sticky: true, stroke: (bottom: 1pt + accent), text(size: 13pt, fill: accent, it))

#let cell(each) = if each.status == none { each.text } else { box(text(fill: colours.at(each.status), weight: "bold", each.text)) }

#let listing(each, titled) = block(width: 100%, breakable: each.cells.len() > 12 * each.columns.len(), {
  if titled { block(sticky: true, above: 11pt, below: 5pt, strong(each.title)) }
  if each.cells.len() > 0 {
    set text(size: 8.5pt)
    table(
      columns: each.columns.map(column => if column.prose { 1fr } else { auto }),
      align: (x, y) => (if each.columns.at(x).number { right } else { left }) + (if y == 0 { bottom } else { top }),
      stroke: (_, y) => (bottom: if y == 0 { 0.6pt + quiet } else { 0.3pt + rgb("#D5DCE3") }),
      fill: (_, y) => if y == 0 { rgb("#F1F4F7") },
      inset: (x: 5pt, y: 3.2pt),
      table.header(..each.columns.map(column => strong(column.name.replace(" [", "\n[")))),
      ..each.cells.map(cell),
    )
  }
  if each.note != "" { block(above: 5pt, text(size: 8.5pt, fill: quiet, each.note)) }
})

#v(14mm)
#text(size: 26pt, weight: "bold", fill: accent, package.name)

#text(size: 13pt)[Mass properties and gravitational torque review, revision #package.revision]

#text(size: 17pt, weight: "bold", fill: colours.at(package.verdict), upper(package.badge)) #h(8pt) #text(size: 12pt, package.tally)

#v(8mm)
#block(width: 60%, outline(title: none))
#pagebreak()

#for section in package.sections {
  heading(section.title)
  for each in section.tables { listing(each, each.title != section.title) }
  if section.charts.len() > 0 {
    grid(columns: (1fr, 1fr), gutter: 10mm, ..section.charts.map(svg => image(bytes(svg), format: "svg", width: 92%)))
  }
}
