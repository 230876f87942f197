# The navigation stack, as a dora module: scans, odometry and requests in, commands out.
# Its programs are in `bin`, beside this file. See docs/architecture.md.
module:
  name: stepnav
  inputs: [scan]
  inputs_optional: [odometry, request, clock, fault, factor_1, factor_2, factor_3]
  outputs: [command, status, terrain, risk, path, trajectory]

nodes:
  # With a 3D odometry it leaves at once. It is not restarted, since it could not know where the robot is.
  - id: localiser
    path: bin/stepnav-node
    args: localiser
    env: &env { TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    shared_memory_pool_size: 64KB
    inputs:
      scan: { source: _mod/scan, queue_size: 12 }
      odometry: { source: _mod/odometry, queue_size: 256 }
      clock: &clock { source: _mod/clock, queue_size: 1 }
      fault: &fault { source: _mod/fault, queue_size: 1 }
    outputs: [odometry, odometry_registered, fault]

  - id: mapper
    path: bin/stepnav-node
    args: mapper
    env:
      STEPNAV_GRAPH_VERSION: 1
      # Bytes of shared memory for each cell of the map. This is room for three maps; the others have four.
      STEPNAV_POOL_PER_CELL: 167
      TOKIO_WORKER_THREADS: 1
      MALLOC_ARENA_MAX: 2
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      scan: { source: _mod/scan, queue_size: 12 }
      odometry: { source: _mod/odometry, queue_size: 256 }
      odometry_registered: { source: localiser/odometry_registered, queue_size: 256 }
      directive: &directive { source: supervisor/directive_sample, queue_size: 1 }
    outputs: [terrain, fault]

  # The risk factors are dora operators. A node of ours loads each library, so that dora can restart it.
  - id: collision
    path: bin/stepnav-node
    args: operator stepnav_collision
    env: { STEPNAV_POOL_PER_CELL: 67, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: &terrain { source: mapper/terrain, queue_size: 1 } }
    outputs: [factor]

  - id: step
    path: bin/stepnav-node
    args: operator stepnav_step
    env: { STEPNAV_POOL_PER_CELL: 135, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: *terrain }
    outputs: [factor]

  - id: tip-over
    path: bin/stepnav-node
    args: operator stepnav_tip_over
    env: { STEPNAV_POOL_PER_CELL: 67, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: *terrain }
    outputs: [factor]

  - id: contact-loss
    path: bin/stepnav-node
    args: operator stepnav_contact_loss
    env: { STEPNAV_POOL_PER_CELL: 34, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: *terrain }
    outputs: [factor]

  - id: slippage
    path: bin/stepnav-node
    args: operator stepnav_slippage
    env: { STEPNAV_POOL_PER_CELL: 34, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: *terrain }
    outputs: [factor]

  - id: sensor-uncertainty
    path: bin/stepnav-node
    args: operator stepnav_sensor_uncertainty
    env: { STEPNAV_POOL_PER_CELL: 34, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs: { terrain: *terrain }
    outputs: [factor]

  - id: fusion
    path: bin/stepnav-node
    args: fusion
    env: { STEPNAV_POOL_PER_CELL: 84, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      terrain: { source: mapper/terrain, queue_size: 3 }
      directive: *directive
      factor_collision: { source: collision/factor, queue_size: 3 }
      factor_step: { source: step/factor, queue_size: 3 }
      factor_tip_over: { source: tip-over/factor, queue_size: 3 }
      factor_contact_loss: { source: contact-loss/factor, queue_size: 3 }
      factor_slippage: { source: slippage/factor, queue_size: 3 }
      factor_sensor_uncertainty: { source: sensor-uncertainty/factor, queue_size: 3 }
      factor_1: { source: _mod/factor_1, queue_size: 3 }
      factor_2: { source: _mod/factor_2, queue_size: 3 }
      factor_3: { source: _mod/factor_3, queue_size: 3 }
    outputs: [risk]

  - id: geometric-planner
    path: bin/stepnav-node
    args: geometric-planner
    # Plans are small, and sending even one through shared memory costs a process 9 MB. A message under
    # the threshold is lost unless it fits one of Zenoh's batches, which hold 48 kB on loopback.
    env: &plans { DORA_ZERO_COPY_THRESHOLD: 32768, TOKIO_WORKER_THREADS: 1, MALLOC_ARENA_MAX: 2 }
    shared_memory_pool_size: 256KB
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      risk: &risk { source: fusion/risk, queue_size: 1 }
      odometry: &odometry { source: controller/odometry_sample, queue_size: 1 }
      clock: *clock
      directive: *directive
    outputs: [path]

  - id: mpc
    path: bin/stepnav-node
    args: mpc
    env: *plans
    shared_memory_pool_size: 512KB
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      risk: *risk
      path: &path { source: geometric-planner/path, queue_size: 1 }
      odometry: *odometry
      clock: *clock
      directive: *directive
    outputs: [trajectory, deliberation]

  - id: controller
    path: bin/stepnav-node
    args: controller
    env: *env
    shared_memory_pool_size: 64KB
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      trajectory: &trajectory { source: mpc/trajectory, queue_size: 1 }
      odometry: { source: _mod/odometry, queue_size: 1 }
      odometry_localised: { source: localiser/odometry, queue_size: 1 }
      clock: *clock
      directive: { source: supervisor/directive, queue_size: 1 }
      fault: *fault
      fault_localiser: &fault_localiser { source: localiser/fault, queue_size: 1 }
      fault_mapper: &fault_mapper { source: mapper/fault, queue_size: 1 }
    outputs: [command, command_sample, odometry_sample]

  - id: supervisor
    path: bin/stepnav-node
    args: supervisor
    env: *env
    shared_memory_pool_size: 256KB
    restart_policy: on-failure
    restart_delay: 0.5
    max_restart_delay: 0.5
    max_restarts: 5
    restart_window: 20
    inputs:
      request: { source: _mod/request, queue_size: 64, queue_policy: backpressure }
      path: *path
      trajectory: *trajectory
      command: { source: controller/command_sample, queue_size: 1 }
      odometry: *odometry
      clock: *clock
      fault: *fault
      fault_localiser: *fault_localiser
      fault_mapper: *fault_mapper
    outputs: [directive, directive_sample, status]
