from mpcc.cli import main

main()
