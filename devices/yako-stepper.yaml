title: YAKOTEC Modbus-series stepper drive
description: >-
  A stepper drive with its own motion generator: relative and absolute moves, jogging, homing, and two tables
  of 16 entries that its input terminals start. It has no link watchdog, so a motor keeps turning when the bus
  goes quiet.
sources:
  - YAKOTEC's Modbus-series manual, from an incomplete scan with the YKE and closed-loop appendices
  - "StepperOnline's ESS-RS, a sister product: the register catalogue and bench reports in janhavelka/MotorControl-RS on GitHub"
  - A public Qt driver written for the YKD2405PR manual V1.3
verify:
  - With the motor free of its load, jog it and check that `stop` and `emergency_stop` stop it.
  - Set `variant`. The two kinds have different terminals, and only the closed-loop one has tuning registers.
  - Fault names come from the sister product. Compare them with your drive's manual.
  - Check that `speed` is negative in reverse.
  - Homing methods come from the sister product. Try yours at a low speed.
  - A `jog` sent during a jog always moves its end. Check whether the drive also takes the new speed.
  - Settings are believed to stay in RAM until `save`. Cycle the power and read them back.
  - Where the manual prints two factory values, the first is shown here. Read the drive's own.
  - A limit switch ends a move with no fault. Compare `position` with the target, allowing a pulse or two.
lookalikes:
  - >-
    YKD2405PR has the same status and move registers, but stops, enables, homes and resets through 0x0028 to
    0x0030. This profile can start it and may be unable to stop it. The model code does not tell them apart.
  - YKD2608PR and SSD2505PR are said to have a similar map. Which of the two command sets they use is unknown.
simulate: stepper

serial: {baud: 115200, parity: none, stop_bits: 1}
modbus:
  max_registers: 16
  functions: [3, 6, 16]
  offline_after: 3s  # it can go quiet for 2 s while it latches a following error
  exceptions:
    1: {cause: crc, text: The request arrived with a bad CRC, transient: true}
    2: {cause: function, text: The drive does not have this function}
    3: {cause: address, text: The address is a hole in the register map}
    4: {cause: beyond_map, text: The address is past the end of the register map}
    5: {cause: count, text: More than 16 registers were asked for}
    6: {cause: access, text: "The register is read-only, or is write-only and was read"}
    7: {cause: value, text: The value is out of range}

options:
  variant:
    description: The YKE is open_loop, with 7 inputs and 3 outputs. A closed_loop drive has 4 and 2, and tuning.
    choices: [open_loop, closed_loop]
    default: open_loop

points:
  # Live state, in one read.
  error_code:  {address: 0x06, description: "The fault number, or 0"}
  in_position: {address: 0x07, bit: 0, description: The last move reached its target}
  homed:       {address: 0x07, bit: 1, description: Homing has finished}
  running:     {address: 0x07, bit: 2, description: The motor is turning}
  alarm:       {address: 0x07, bit: 3, description: A fault stands}
  enabled:     {address: 0x07, bit: 4, invert: true, description: The motor is energised}
  past_positive_limit: {address: 0x07, bit: 5, description: The positive soft limit was passed}
  past_negative_limit: {address: 0x07, bit: 6, description: The negative soft limit was passed}
  input_x{n}:
    for: n in 0..6 if variant == 'open_loop' else 3
    description: Input X{n} is active
    address: 0x08
    bit: n
  output_y{n}:
    for: n in 0..2 if variant == 'open_loop' else 1
    description: Output Y{n} is active
    address: 0x09
    bit: n
  position: {address: 0x0A, type: i32, unit: pulse, description: "Commanded in open loop, measured in closed loop"}
  speed:    {address: 0x0C, type: i16, unit: r/min, description: Present speed, inferred: the sign in reverse}

  # Identity.
  model_code:       {address: 0x00, poll: never, default: 0x0305, description: Model word}
  firmware_version: {address: 0x01, poll: never, default: 0x0100, description: Firmware word}
  active_address:   {address: 0x02, poll: never, description: The slave address in use}
  dip_switch_{n}:   {for: n in 1..7, address: 0x03, bit: n - 1, poll: never, description: "SW{n} is on"}

  # General settings.
  direction_invert:
    <<: &setting {access: rw, poll: never}
    description: Reverses the motor
    address: 0x10
    type: bool
  microsteps_per_rev:
    {<<: *setting, address: 0x11, unit: pulse/rev, min: 400, max: 51200, default: 1000, description: Resolution}
  limit_stop_mode:
    {<<: *setting, address: 0x17, enum: {0: free, 1: emergency}, description: How it stops at a limit}
  soft_limit_enable: {<<: *setting, address: 0x18, type: bool, description: Soft limits act once it is homed}

  # Link settings. They take effect after `save` and a power cycle.
  custom_address:
    <<: &link {access: rw, poll: never, dangerous: true, repeatable: false}
    description: The slave address while all address switches are off
    address: 0x13
    min: 1
    max: 247
  baud_rate:
    <<: *link
    description: The baud rate of models that have no switches for it
    address: 0x14
    enum: {0: 115200, 1: 38400, 2: 19200, 3: 9600}
  serial_format:
    {<<: *link, address: 0x15, enum: {0: 8N1, 1: 8N2, 2: 8E1, 3: 8O1}, description: Parity and stop bits}
  word_order:
    <<: *link
    description: The order of 32-bit values. This profile needs high_first
    address: 0x19
    enum: {0: high_first, 1: low_first}
    poll: slow

  # Jogging, moving and homing.
  jog_speed:
    <<: &signed_speed {<<: *setting, type: i16, unit: r/min, min: -3000, max: 3000}
    description: Jog speed. Its sign is the direction
    address: 0x1D
    default: 120
  jog_accel_time:
    <<: &ramp {<<: *setting, unit: ms, min: 0, max: 2000, default: 50}
    description: Time to reach the jog speed
    address: 0x1E
  jog_decel_time: {<<: *ramp, address: 0x1F, description: Time to stop from the jog speed}
  move_start_speed:
    <<: &speed {<<: *setting, unit: r/min, min: 0, max: 3000}
    description: The speed that a move starts from
    address: 0x20
    default: 30
  move_accel_time: {<<: *ramp, address: 0x21, description: Time to reach the move speed}
  move_decel_time: {<<: *ramp, address: 0x22, description: Time to stop from the move speed}
  move_speed:      {<<: *speed, address: 0x23, default: 60, description: Top speed of a move}
  move_target:
    <<: &pulses {<<: *setting, type: i32, unit: pulse, min: -0x0FFFFFFF, max: 0x0FFFFFFF}
    description: The distance or the target of a move
    address: 0x24
    default: 5000
  home_method:
    <<: *setting
    description: >-
      17 and 18 seek the negative and the positive limit switch, 19 to 30 the home switch, and 35 takes the
      present position. Closed loop adds 1 to 14, 33 and 34 (encoder index) and -1 to -4 (hard stop)
    address: 0x31
    type: i16
    min: 17 if variant == 'open_loop' else -4
    max: 35
    default: 24
    inferred: what each method does is known only from the sister product
  home_search_speed: {<<: *speed, address: 0x32, min: 5, default: 120, description: Speed towards the switch}
  home_creep_speed:  {<<: *speed, address: 0x33, min: 5, max: 300, default: 60, description: Speed at the switch}
  home_ramp_time:    {<<: *ramp, address: 0x34, min: 30, description: Ramp time while homing}
  home_offset:       {<<: *pulses, address: 0x35, description: Offset of the origin}
  soft_limit_positive: {<<: *pulses, address: 0x37, description: Positive soft limit}
  soft_limit_negative: {<<: *pulses, address: 0x39, description: Negative soft limit}

  # Terminals.
  input_x{n}_invert:
    <<: *setting
    for: n in 0..6 if variant == 'open_loop' else 3
    description: Inverts X{n}
    address: 0x40
    bit: n
  input_x{n}_function:
    <<: *setting
    for: n in 0..6 if variant == 'open_loop' else 3
    description: What X{n} does
    address: 0x41 + n
    default: n + 1 if n < 3 else 0
    enum:
      {0: none, 1: home_switch, 2: positive_limit, 3: negative_limit, 4: release, 5: stop, 6: emergency_stop,
       7: start_move, 8: run, 9: jog_positive, 10: jog_negative, 11: start_homing, 12: position_table,
       13: speed_table, 14: select_0, 15: select_1, 16: select_2, 17: select_3}
  output_y{n}_invert:
    <<: *setting
    for: n in 0..2 if variant == 'open_loop' else 1
    description: Inverts Y{n}
    address: 0x4B
    bit: n
  output_y{n}_function:
    <<: *setting
    for: n in 0..2 if variant == 'open_loop' else 1
    description: What Y{n} shows
    address: 0x4C + n
    enum: {0: none, 1: alarm, 2: running, 3: homed, 4: in_position, 5: brake, 9: user_0, 10: user_1, 11: user_2}
  user_output_{n}:
    {<<: *setting, for: n in 0..1, address: 0x4F, bit: n, description: "Switches the output set to user_{n}"}
  terminal_move_mode:
    {<<: *setting, address: 0x50, enum: {0: relative, 1: absolute}, description: For moves that an input starts}
  speed_table_trigger:
    {<<: *setting, address: 0x51, enum: {0: level, 1: rising_edge}, description: How an input starts an entry}

  # The position table and the speed table. Only input terminals can start an entry.
  pos_{n}_target:
    {<<: *pulses, for: &entries n in 1..16, address: 0x60 + 6 * (n - 1), default: 5000, description: "Target of move {n}"}
  pos_{n}_speed:
    {<<: *speed, for: *entries, address: 0x62 + 6 * (n - 1), default: 120, description: "Speed of move {n}"}
  pos_{n}_accel_time: {<<: *ramp, for: *entries, address: 0x63 + 6 * (n - 1), description: "Ramp up of move {n}"}
  pos_{n}_decel_time: {<<: *ramp, for: *entries, address: 0x64 + 6 * (n - 1), description: "Ramp down of move {n}"}
  pos_{n}_reserved:   {<<: *setting, for: *entries, address: 0x65 + 6 * (n - 1), max: 0, internal: true}
  vel_{n}_speed:
    {<<: *signed_speed, for: *entries, address: 0xC0 + 3 * (n - 1), default: 100, description: "Speed {n}"}
  vel_{n}_accel_time: {<<: *ramp, for: *entries, address: 0xC1 + 3 * (n - 1), description: "Ramp up to speed {n}"}
  vel_{n}_decel_time: {<<: *ramp, for: *entries, address: 0xC2 + 3 * (n - 1), description: "Ramp down from speed {n}"}

  # Tuning, on closed-loop drives.
  control_mode:
    <<: &tuning {<<: *setting, if: variant == 'closed_loop'}
    description: Whether the encoder is used
    address: 0x100
    enum: {1: open_loop, 2: closed_loop}
    default: closed_loop
  encoder_counts: {<<: *tuning, address: 0x101, unit: count/rev, default: 4000, description: Four times its lines}
  max_current:    {<<: *tuning, address: 0x102, unit: mA, max: 5600, default: 5600, description: Current limit}
  closed_loop_current:
    <<: &share {<<: *tuning, unit: "%", max: 100, default: 100, inferred: taken to be a share of max_current}
    description: Most current in closed loop
    address: 0x103
    max: 150
  base_current:      {<<: *share, address: 0x104, max: 75, default: 40, description: Base current in closed loop}
  open_loop_current: {<<: *share, address: 0x105, description: Current in open loop}
  hold_current:      {<<: *share, address: 0x106, description: Current at rest}
  hold_delay:            {<<: *tuning, address: 0x107, unit: ms, max: 20000, default: 4000, description: Time before it holds}
  input_filter:          {<<: *tuning, address: 0x108, default: 2, description: Filter on the inputs}
  pulse_lowpass_filter:  {<<: *tuning, address: 0x109, max: 1024, default: 5, description: Low-pass filter on pulses}
  following_error_limit: {<<: *tuning, address: 0x10A, min: 1, default: 4000, description: Error at which it trips}
  in_position_window:    {<<: *tuning, address: 0x10B, min: 1, max: 256, default: 5, description: Error that counts as arrived}
  in_position_time:      {<<: *tuning, address: 0x10C, max: 200, default: 10, description: Time within that window}
  pulse_average_filter:  {<<: *tuning, address: 0x10D, max: 512, default: 512, description: Averaging filter on pulses}
  current_kp_multiplier: {<<: *tuning, address: 0x10E, default: 4096, description: Multiplies current_kp}
  current_kp:            {<<: *tuning, address: 0x10F, default: 1024, description: Current loop Kp}
  current_ki:            {<<: *tuning, address: 0x110, default: 28, description: Current loop Ki}
  current_kc:            {<<: *tuning, address: 0x111, default: 1228, description: Current loop Kc}
  la_speed_kp1:          {<<: *tuning, address: 0x112, default: 10, description: First speed Kp}
  la_speed_kv1:          {<<: *tuning, address: 0x113, default: 32, description: First speed Kv}
  la_speed_node1:        {<<: *tuning, address: 0x114, default: 320, description: First speed node}
  la_speed_kp2:          {<<: *tuning, address: 0x115, default: 15, description: Second speed Kp}
  la_speed_kv2:          {<<: *tuning, address: 0x116, default: 33, description: Second speed Kv}
  la_speed_node2:        {<<: *tuning, address: 0x117, default: 320, description: Second speed node}
  la_speed_feedforward:  {<<: *tuning, address: 0x118, default: 20, description: Speed feed-forward}
  la_position_ki:        {<<: *tuning, address: 0x119, default: 35, description: Position Ki}

  # Command words. Factory reset is one less than save, so only the commands below may write them.
  motion_command:
    address: 0x27
    access: w
    internal: true
    enum:
      0x0001: move_by
      0x0009: replace_by
      0x0005: move_to
      0x000D: replace_to
      0x0002: jog
      0x0010: home
      0x0100: stop
      0x0200: emergency_stop
  aux_command:
    address: 0x2D
    access: w
    internal: true
    enum: {0x00: none, 0x11: release, 0x12: enable, 0x21: clear_alarm, 0x31: zero_position}
  memory_command:
    {address: 0x2D, access: w, internal: true, stored: true, enum: {0x41: factory_reset, 0x42: save}}

faults:
  - point: error_code
    code: error_{value}
    text: Fault {value}; its name is not known
    codes:
      1: {code: overcurrent, text: Overcurrent; cycle the power, inferred: true}
      2: {code: overvoltage, text: Overvoltage; it clears when the supply falls, inferred: true}
      3: {code: undervoltage, text: Undervoltage; it clears when the supply recovers, inferred: true}
      5: {code: following_error, text: The shaft fell behind; reset the fault or cycle the power, inferred: true}
  - when: alarm and error_code == 0
    code: alarm
    text: The drive shows an alarm and gives no code
  - when: past_positive_limit or past_negative_limit
    code: soft_limit
    text: A soft limit was passed; disable, enable and home the drive
    severity: warning
  - when: word_order != 'high_first'
    code: word_order
    text: The drive is set to send the low word first; set word_order to high_first, save, and cycle the power
    spoils: [position, move_target, home_offset, soft_limit_positive, soft_limit_negative, pos_*_target]

commands:
  # The drive acknowledges a start that it then ignores, so its state is checked first.
  move_to:
    description: Moves to an absolute position
    args:
      position: {like: move_target, description: Where to go}
      <<: &move_args
        speed:      {like: move_speed, optional: true}
        accel_time: {like: move_accel_time, optional: true}
        decel_time: {like: move_decel_time, optional: true}
        replace:    {type: bool, default: false, description: Takes over from a move that is still running}
    steps:
      - &may_move
        require: enabled and not alarm and (replace or not running)
        message: The motor must be enabled, free of faults and at rest; to take over from a move, set replace
      - write: {move_accel_time: accel_time, move_decel_time: decel_time, move_speed: speed, move_target: position}
      - if: replace
        then: [write: {motion_command: replace_to}]
        else: [write: {motion_command: move_to}]
  move_by:
    description: Moves by a distance
    args:
      distance: {like: move_target, description: How far. Its sign is the direction}
      <<: *move_args
    steps:
      - *may_move
      - write: {move_accel_time: accel_time, move_decel_time: decel_time, move_speed: speed, move_target: distance}
      - if: replace
        then: [write: {motion_command: replace_by}]
        else: [write: {motion_command: move_by}]
  jog:
    description: Turns at a steady speed until the gateway stops it. Send it again to keep it turning
    args:
      speed:      {like: jog_speed}
      duration:   {type: duration, description: When the gateway stops it}
      accel_time: {like: jog_accel_time, optional: true}
      decel_time: {like: jog_decel_time, optional: true}
    ends: {after: duration, command: stop}
    steps:
      - {require: enabled and not alarm, message: The motor must be enabled and free of faults}
      - write: {jog_speed: speed, jog_accel_time: accel_time, jog_decel_time: decel_time}
      - write: {motion_command: jog}
  home:
    description: Searches for the origin by home_method
    args:
      speed:       {like: home_search_speed, optional: true}
      creep_speed: {like: home_creep_speed, optional: true}
    steps:
      - require: enabled and not alarm and not running
        message: The motor must be enabled, free of faults and at rest
      - write: {home_search_speed: speed, home_creep_speed: creep_speed}
      - write: {motion_command: home}
  stop:
    description: Ramps down
    stop: true
    steps:
      - write: {motion_command: stop}
  emergency_stop:
    description: Halts with no ramp. It is not a safety function
    stop: true
    steps:
      - write: {motion_command: emergency_stop}
  enable:
    description: Energises the motor
    steps:
      - {write: {aux_command: enable}, repeatable: true}
      - wait: 1s  # a start that comes sooner is ignored
      - {confirm: enabled, message: The motor is still released; check for a fault or a release input}
  disable:
    description: Releases the motor, which then holds no load
    steps:
      - {write: {aux_command: release}, repeatable: true}
      - {confirm: not enabled, message: The motor is still energised}
  reset_fault:
    description: Clears the alarm
    steps:
      - write: {aux_command: clear_alarm}
      - wait: 1s  # a start that comes sooner is ignored
      - {confirm: error_code == 0, message: "The fault still stands; remove its cause, or cycle the power"}
  zero_position:
    description: Makes the present position 0
    steps:
      - &at_rest {require: not running, message: The motor is moving; stop it first}
      - write: {aux_command: zero_position}
  save:
    description: Stores all settings, so that they outlast a power cycle
    steps:
      - *at_rest
      - write: {memory_command: save}
  factory_reset:
    description: Restores every setting, the link settings too
    dangerous: true
    steps:
      - *at_rest
      - write: {memory_command: factory_reset}

fingerprint:
  - answers: [model_code, position]
    expect: 400 <= microsteps_per_rev <= 51200
  - {refuses: 0x1C, exception: 3}
  - {refuses: 0x27}
