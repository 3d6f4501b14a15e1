from stream_mincut.cli import main

if __name__ == "__main__":
    main()
