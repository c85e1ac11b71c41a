title: YZ servo drive (LS-Easy485, YZ-ACSD608, YZ-AIM)
description: >-
  A servo drive that follows step pulses or Modbus. Positions are encoder counts: 32768 a turn on AIM motors,
  4000 in the manual's examples. It has no link watchdog and no command to reset a fault, and its RS-485 port is
  silent unless it is fed 5 V.
sources:
  - The Modbus chapter of the LS-Easy485 manual, from an incomplete scan
  - The YZ-AIM manual v2.55 and bench notes on the 57AIM30, in KinkyMakers/OSSM-hardware on GitHub
  - The source of the YZ_AIM v2.61 PC tool, in vampmaker/ossm-rust on GitHub
  - Drivers in ossm-rs/ossm, doomclouds/Palink.Tools and dbornhorst/Stepper-Motor-Tools on GitHub
verify:
  - Switch SW1 off for position mode, and check that `position_mode` is true.
  - Turn the shaft once and note how far `position` moves.
  - With the motor free of its load, check that `stop` ends a long move.
  - "`stop` and `zero_position` set `gear_numerator` to 0 until the next power cycle. If the pulse input is in use, restore it, and do not `save` before you have."
  - Give `home` a low `speed` and `max_output`, because it drives into the hard stop. Afterwards `enable` the drive again and restore both.
  - The sources disagree on alarms 0x10 and 0x15. Note what your drive shows.
  - Before setting `vendor_functions`, check that `move_to` moves the motor with it. One drive acknowledged function 0x7B and did not move dependably.
  - A move may settle up to 20 counts short, and a relative move sent during a move may count from either end of it.
lookalikes:
  - >-
    Older YZ-ACSD608 firmware seems to keep a start speed, a speed filter and a position feed-forward in 0x04,
    0x18 and 0x19. Those three points must therefore be named in `allow`; on such a drive, do not use `home` or
    `set_baud_rate` either.
simulate: servo

serial:
  baud: 19200
  parity: none
  stop_bits: 1
  min_gap: 1.5ms  # it drops a request that begins within about 1.2 ms of a reply
modbus:
  max_registers: 26
  functions: [3, 6, 16]  # 16 only for the two 32-bit values, so no step below writes adjacent settings

options:
  vendor_functions:
    description: Moves with the vendor's functions 0x78 and 0x7B instead of function 16.
    type: bool
    default: false

points:
  # Live state, in one read.
  modbus_enable:
    description: The drive obeys Modbus and ignores pulses. Homing or a power cycle can clear it
    address: 0x00
    type: bool
    access: rw
  enabled:            {address: 0x01, bit: 0, description: The output is enabled over Modbus}
  position_mode:      {address: 0x01, bit: 1, description: "It is in position mode, not speed mode"}
  drive_enabled:      {address: 0x01, bit: 2, description: The drive's own enable state}
  drive_reversed:     {address: 0x01, bit: 3, description: The drive's own direction is reverse}
  remaining_distance: {address: 0x0C, type: i32, order: CDAB, unit: count, description: Distance still to go}
  alarm_code:         {address: 0x0E, description: "The alarm number, or 0"}
  current:     {address: 0x0F, type: i16, scale: 1 / 2000, unit: A, description: System current}
  speed:       {address: 0x10, type: i16, scale: 0.1, unit: r/min, description: Measured speed}
  voltage:     {address: 0x11, scale: 1 / 327, decimals: 2, unit: V, description: Supply voltage}
  temperature: {address: 0x12, unit: °C, description: Drive temperature}
  output_pwm:  {address: 0x13, type: i16, scale: 100 / 32768, decimals: 2, unit: "%", description: Output duty}
  position:    {address: 0x16, type: i32, order: CDAB, unit: count, description: Present position}

  # Settings. They stay in RAM until `save`, and can be changed only while modbus_enable is on.
  target_speed:
    <<: &setting {access: rw, poll: never}
    description: Top speed of a move. In speed mode it is the set point, and its sign is the direction
    address: 0x02
    type: i16
    unit: r/min
    min: -3000
    max: 3000
    default: 2800
  acceleration:
    <<: *setting
    description: The ramp. 60000 means none, and 60001 to 60098 none with 1 to 98 % of position feed-forward
    address: 0x03
    unit: r/min/s
    max: 60098
    default: 20000
  field_weakening_angle:
    <<: *setting
    description: A factory setting; leave it alone
    address: 0x04
    max: 306
    dangerous: true
    inferred: the sources differ on its unit and range
  speed_kp:
    <<: *setting
    description: Speed loop gain. Whether its last digit is odd also picks the edge of the pulse input
    address: 0x05
    scale: 0.001
    max: 10
  speed_integral_time:
    {<<: *setting, address: 0x06, unit: ms, min: 2, max: 2000, description: Speed loop integral time. Less is stiffer}
  position_kp:
    <<: *setting
    description: Position loop gain. An odd value also makes the alarm output normally closed
    address: 0x07
    min: 60
    max: 30000
  speed_feedforward:
    {<<: *setting, address: 0x08, scale: 1 / 327, unit: V per 1000 r/min, max: 12, description: A factory setting}
  dir_polarity:     {<<: *setting, address: 0x09, type: bool, description: Reverses the DIR input and homing}
  gear_numerator:   {<<: *setting, address: 0x0A, description: Electronic gear for pulses. 0 for Modbus control}
  gear_denominator: {<<: *setting, address: 0x0B, min: 1, description: Electronic gear for pulses}
  save_state:
    {address: 0x14, poll: never, enum: {0: not_saved, 1: saving, 2: saved}, description: How far a save has got}
  device_address:
    <<: *setting
    description: The slave address
    address: 0x15
    min: 1
    max: 247
    default: 1
    dangerous: true
    repeatable: false
    inferred: the manual calls it read-only, and the vendor's PC tool writes it
  standstill_max_output:
    <<: *setting
    description: Output limit at rest. Its last digit is the time before a stall alarm, where 0 means no alarm
    address: 0x18
    scale: 0.1
    unit: "%"
    max: 60.9
    dangerous: true
  special_function:
    <<: *setting
    description: >-
      0 positions, 2 follows an encoder, 3 is speed mode, 5 imitates a home switch on Z; 1, 4 and 8 home at once;
      from 10, it turns to value × 360 / 32768 degrees at every power-up
    address: 0x19
    max: 32768
    dangerous: true
    repeatable: false

  # Command words, for the commands below alone. They read back as something else.
  output_enable:   {<<: &command {access: w, internal: true}, address: 0x01, type: bool}
  relative_move:   {<<: *command, address: 0x0C, type: i32, order: CDAB, unit: count}
  absolute_move:   {<<: *command, address: 0x16, type: i32, order: CDAB, unit: count}
  save_command:    {<<: *command, address: 0x14, type: bool, stored: true}
  home_command:    {<<: *command, address: 0x19, enum: {1: hard_stop, 4: encoder_zero, 8: switch}}
  baud_code:       {<<: *command, address: 0x03, enum: {800: 9600, 801: 19200, 802: 38400, 803: 115200}}
  baud_key:        {<<: *command, address: 0x04, enum: {129: unlock}}
  baud_commit:     {<<: *command, address: 0x00, enum: {506: commit}, stored: true}
  # Unlike the registers, these two take the high word first. Their replies are no echo.
  vendor_relative: {<<: *command, function: 0x78, reply_bytes: 4, type: i32}
  vendor_absolute: {<<: *command, function: 0x7B, reply_bytes: 4, type: i32}

faults:
  - point: alarm_code
    code: alarm_0x{value:02X}
    text: Alarm 0x{value:02X}; its name is not known
    codes:
      0x10:
        text: Above 70 °C, or the encoder's battery is lost; the motor runs on
        severity: warning
        inferred: the manual and the PC tool disagree
      0x11: {code: overheated, text: Above 90 °C; the drive resumes by itself below 70 °C}
      0x12: {code: overcurrent, text: Overcurrent; cycle the power}
      0x13: {code: undervoltage, text: Undervoltage; the drive resumes by itself when the supply recovers}
      0x14: {code: stall, text: The motor stalled; cycle the power}
      0x15:
        text: Overvoltage, or the pulse input is too fast; cycle the power
        inferred: the manual and the PC tool disagree
      0x20: {code: flash_error, text: A write to flash failed}

commands:
  move_to:
    description: Moves to an absolute position. 0 is sent as 1, because a target of 0 would move the origin instead
    args:
      position: {like: absolute_move, description: Where to go}
      <<: &move_args
        speed:        {like: target_speed, min: 1, optional: true, description: Top speed}
        acceleration: {like: acceleration, min: 1, optional: true}
    steps:
      # A move sent under an alarm that clears itself would start without warning when it does.
      - &may_move
        require: modbus_enable and enabled and position_mode and (alarm_code == 0 or alarm_code == 0x10)
        message: The drive must be enabled, in position mode and free of alarms
      - write: {acceleration: acceleration}
      - write: {target_speed: speed}
      - if: vendor_functions
        then: [{write: {vendor_absolute: position or 1}, repeatable: true}]
        else: [{write: {absolute_move: position or 1}, repeatable: true}]
  move_by:
    description: Moves by a distance. 0 sends nothing, because a relative move of 0 is the drive's stop
    args:
      distance: {like: relative_move, description: How far. Its sign is the direction}
      <<: *move_args
    steps:
      - if: distance != 0
        then:
          - *may_move
          - write: {acceleration: acceleration}
          - write: {target_speed: speed}
          - if: vendor_functions
            then: [write: {vendor_relative: distance}]
            else: [write: {relative_move: distance}]
  home:
    description: Homes. The drive then drops Modbus control, so `enable` it again
    args:
      method:     {like: home_command, default: hard_stop, description: What it seeks}
      speed:      {like: target_speed, min: 1, optional: true, description: Homing speed. It stays set}
      max_output: {like: standstill_max_output, optional: true, description: How hard it pushes. It stays set}
    steps:
      - *may_move
      - write: {target_speed: speed}
      - write: {standstill_max_output: max_output}
      - write: {home_command: method}
  stop:
    description: Stops within a short braking distance. A drive that is homing or following pulses is taken over
    stop: true
    steps:
      - write: {gear_numerator: 0}  # only then does a move of 0 mean stop
      - write: {relative_move: 0}
      - if: not modbus_enable
        then:
          - write: {modbus_enable: on}
          - write: {gear_numerator: 0}
          - write: {relative_move: 0}
      - if: not position_mode or special_function == 3
        then:
          - write: {target_speed: 0}
  enable:
    description: Takes Modbus control and energises the motor
    steps:
      - write: {modbus_enable: on}
      - {write: {output_enable: on}, repeatable: true}
      - {confirm: enabled, message: The output is still off}
  disable:
    description: Releases the motor, which then holds no load
    steps:
      - write: {modbus_enable: on}
      - {write: {output_enable: off}, repeatable: true}
      - {confirm: not enabled, message: The output is still on}
  zero_position:
    description: Makes the present position 0
    steps:
      - {require: modbus_enable and abs(speed) < 10, message: The drive must be enabled and at rest}
      - write: {gear_numerator: 0}
      - write: {absolute_move: 0}
  save:
    description: Stores all settings in flash
    steps:
      - require: modbus_enable and save_state != 'saving'
        message: The drive must be enabled, and not be saving already
      - require: special_function != 1 and special_function != 4 and special_function != 8
        message: A homing method is set, and once saved it would move the motor at every power-up; set special_function to 0
      - write: {save_command: on}
      - {confirm: save_state == 'saved', within: 3s, message: The drive has not finished saving}
  set_baud_rate:
    description: Stores a baud rate. Cycle the power at once, because this overwrites two settings in RAM
    dangerous: true
    args:
      baud: {like: baud_code, description: The rate from the next power-up}
    steps:
      - {require: abs(speed) < 10, message: The motor is moving; stop it first}
      - write: {modbus_enable: on}
      - write: {baud_code: baud}
      - write: {baud_key: unlock}
      - write: {baud_commit: commit}

fingerprint:
  - answers: [modbus_enable, remaining_distance, special_function]
    expect: 1 <= device_address <= 247 and abs(target_speed) <= 3000 and acceleration <= 60098 and temperature <= 125
