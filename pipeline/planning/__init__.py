"""From a checked config to the links, files and settings that a study's jobs need."""

from pathlib import Path

__path__.append(str(Path(__file__).with_name("released")))
