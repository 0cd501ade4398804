"""Results as people read them.

A module of `kinds` turns a result into a `Document`. `terminal`, `markdown`, `notebook`, `page`
and `exports` each show any document, and know nothing of the kind of study behind it.
"""

# The files of a report in its study's folder.
PAGE, CHART = "report.html", "chart.png"
