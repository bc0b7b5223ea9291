"""The eegrig command, also as python -m eegrig."""

from eegrig import _packages


def main() -> None:
    _packages.load("rig.cli").main()


if __name__ == "__main__":
    main()
