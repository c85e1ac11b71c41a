title: YAKOTEC Modbus-series stepper drive
serial: {baud: 115200, parity: none, stop_bits: 1}
modbus:
  max_registers: 16
  functions: [3, 6, 16]
  offline_after: 3s
  exceptions:
    1: {text: The request arrived with a bad CRC, cause: crc, transient: true}
    2: {text: Function not supported, cause: function}
    3: {text: Unassigned address inside the map, cause: address}

points:
  error_code:  {address: 0x06}
  in_position: {address: 0x07, bit: 0}
  homed:       {address: 0x07, bit: 1}
  running:     {address: 0x07, bit: 2}
  alarm:       {address: 0x07, bit: 3}
  enabled:     {address: 0x07, bit: 4, invert: true}
  input_x{n}:  {for: n in 0..6, address: 0x08, bit: n}
  output_y{n}: {for: n in 0..2, address: 0x09, bit: n}
  position:    {address: 0x0A, type: i32, unit: pulse}
  speed:       {address: 0x0C, type: i16, unit: r/min}
  word_order:  {address: 0x19, enum: {0: high_first, 1: low_first}, access: rw, poll: slow, dangerous: true}
  jog_speed:       {address: 0x1D, type: i16, unit: r/min, min: -3000, max: 3000, access: rw, poll: never}
  move_accel_time: {address: 0x21, unit: ms, max: 2000, access: rw, poll: never}
  move_decel_time: {address: 0x22, unit: ms, max: 2000, access: rw, poll: never}
  move_speed:      {address: 0x23, unit: r/min, max: 3000, access: rw, poll: never}
  move_target:     {address: 0x24, type: i32, unit: pulse, access: rw, poll: never}
  motion_command:
    address: 0x27
    access: w
    internal: true
    enum: {0x0001: move_relative, 0x0002: jog, 0x0010: home, 0x0100: stop}

faults:
  - point: error_code
    codes:
      2: {text: Overvoltage, inferred: true}
  - when: word_order != 'high_first'
    code: word_order
    text: The drive sends the low word first; set word_order to high_first
    spoils: [position, move_target]

commands:
  move_by:
    args:
      distance:   {like: move_target}
      speed:      {like: move_speed, optional: true}
      accel_time: {like: move_accel_time, optional: true}
      decel_time: {like: move_decel_time, optional: true}
    steps:
      - {require: not running, message: The motor is moving}
      - write: {move_accel_time: accel_time, move_decel_time: decel_time, move_speed: speed, move_target: distance}
      - write: {motion_command: move_relative}
  jog:
    args:
      speed:    {like: jog_speed}
      duration: {type: duration}
    ends: {after: duration, command: stop}
    steps:
      - write: {jog_speed: speed}
      - write: {motion_command: jog}
  home:
    steps:
      - write: {motion_command: home}
  stop:
    stop: true
    steps:
      - write: {motion_command: stop}
