# The studies that `ctpipeline serve` keeps up to date. `ctpipeline refresh` runs them at once.
# docs/operations.md has every key. Paths start from this file's folder.

cron: "0 2 * * *"  # Minute, hour, day, month, weekday: every night at two.
timezone: UTC
keep: 30  # Studies of each name.

studies:
  - name: small-fab
    model: example:small-fab
    loads: [70%, 90%]
    percentiles: [50, 95]

  - name: small-fab-at-plan
    kind: simulate
    model: example:small-fab
