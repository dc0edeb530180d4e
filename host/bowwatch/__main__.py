from bowwatch.cli.main import main

main()
