from nlfk_fast.cli import main

main()
