from astralview.cli import main

main()
