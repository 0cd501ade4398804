# For a team's own Prefect server and work pool. From the folder that holds deployments/:
#
#     prefect work-pool create ctpipeline --type process
#     prefect deploy --all --prefect-file deployments/prefect.yaml
#     prefect worker start --pool ctpipeline
#
# The worker needs ctpipeline installed, and that folder under the same path. Runs start there, so
# models are read from it and results go to its ctpipeline-results.

name: ctpipeline

definitions:
  study: &study
    work_pool:
      name: ctpipeline
      job_variables:
        # Without this, a run would keep its results in a temporary folder.
        working_dir: "{{ $PWD }}"
    # The flows check their parameters, in their own words.
    enforce_parameter_schema: false

deployments:
  - {<<: *study, name: team-simulate, entrypoint: ctpipeline.flows.simulate.simulate}
  - {<<: *study, name: team-curve, entrypoint: ctpipeline.flows.curve.curve}
  - {<<: *study, name: team-surface, entrypoint: ctpipeline.flows.surface.surface}
  - {<<: *study, name: team-optimize, entrypoint: ctpipeline.flows.optimize.optimize}
  - {<<: *study, name: team-uncertainty, entrypoint: ctpipeline.flows.uncertainty.uncertainty}
  - {<<: *study, name: team-compare, entrypoint: ctpipeline.flows.compare.compare}

  - <<: *study
    name: team-nightly-refresh
    entrypoint: ctpipeline.flows.refresh.refresh
    parameters:
      file: deployments/nightly.yaml
    # Only `ctpipeline serve` reads the schedule in that file. Here, this one counts.
    schedules:
      - {cron: "0 2 * * *", timezone: UTC, slug: nightly}
    concurrency_limit: {limit: 1, collision_strategy: CANCEL_NEW}
