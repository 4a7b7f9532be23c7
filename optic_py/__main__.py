from optic_py.cli import main

main()
