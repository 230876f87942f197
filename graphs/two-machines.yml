# The simulated Husky on the machine `robot`, recorded on the machine `base`. See docs/architecture.md.
# Start each daemon in this folder. It makes `_work/SESSION` here, from which `working_dir` leads back.
env:
  STEPNAV_ROBOT: husky
  STEPNAV_SET: sim.world=rubble
  STEPNAV_RUNS: ../runs

nodes:
  - id: sim
    module: sim.yml
    deploy: { machine: robot, working_dir: ../.. }
  - id: stack
    module: stack.yml
    deploy: { machine: robot, working_dir: ../.. }
    inputs: { scan: sim/scan, odometry: sim/odometry, request: sim/request, clock: sim/clock }
  - id: record
    module: recorder.yml
    deploy: { machine: base, working_dir: ../.. }
    inputs: { scan: sim/scan, odometry: sim/odometry, truth: sim/truth, end: sim/end }
