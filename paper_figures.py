"""Run the paper's experiments and draw its figures. Also installed as `blrtag-figures`."""

from blrtag_experiments.paper import main

if __name__ == "__main__":
    main()
