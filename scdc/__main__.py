"""`python -m scdc`."""

from scdc._cli import main

if __name__ == "__main__":
    main()
