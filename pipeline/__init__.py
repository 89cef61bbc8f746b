"""config → plan → jobs → result files → figures, report.

Each part imports only from those before it: config, results, reproduction, planning, figures,
report, jobs, graph, runners.
"""

from pathlib import Path

__path__.append(str(Path(__file__).with_name("released")))
