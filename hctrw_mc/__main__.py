"""``python -m hctrw_mc`` is the ``hctrw`` command."""

from .cli import main

if __name__ == "__main__":
    main()
