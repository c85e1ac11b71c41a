title: S3500 variable-frequency drive
description: >-
  A motor inverter, probably by SANCH. Its status bits, alarm numbers and number formats are those of Fuji's
  FRENIC drives, at other addresses. From the factory it does not watch the link, so a motor keeps running when
  the gateway goes quiet.
sources:
  - The communication chapter of the Chinese S3500 manual, from an incomplete scan
  - Fuji Electric's FRENIC-HVAC/AQUA RS-485 manual (24A7-E-0021), and its FRENIC 5000G11S, Ace, Mini and VG manuals
  - Omron's M1 series user's manual (I669), which shares Fuji's formats
verify:
  - "**The run register is a reconstruction.** The scan could read 0x0E05, 0x0E06 or 0x0E08, and a wrong one may be accepted without an error. With the motor free of its load, check `start` and `stop`; if they do nothing, set `run_register`."
  - Take `max_frequency` from parameter 00.03 on the keypad, and compare `output_frequency` with the display.
  - On the keypad, give RS-485 the frequency and run commands (link function, probably 04.30 = 3), and check that `link_control` is true.
  - Set `link_loss_timeout` and `link_loss_action`, so that the drive stops if the gateway does. Poll well within that time.
  - Above 100 r/min, compare `motor_speed` and `output_power` with the display. Below that, a wrong format looks right.
  - The formats of `pid_setpoint` and `pid_feedback` come from Fuji's drives. Compare them with the display.
  - Read a parameter by its number and compare it with the keypad before you write one. It is a raw number, without its decimal point.
  - Between parameter writes, wait for `parameter_write_busy` to clear.
  - Exception codes come from Fuji's and Omron's drives.
lookalikes:
  - >-
    Fuji FRENIC and Omron M1 drives have the same status bits and alarms at other addresses. On them 0x0Exx holds
    the serial settings, so this profile's commands would change those.
simulate: vfd

serial: {baud: 19200, parity: none, stop_bits: 2}
modbus:
  max_registers: 50
  functions: [3, 6]
  write_function: 6
  exceptions:
    1: {cause: function, text: The drive does not have this function, inferred: true}
    2: {cause: [address, count], text: "The address is unused, or the count is not 1 to 50", inferred: true}
    3: {cause: value, text: The value is out of range, inferred: true}
    7:
      cause: [locked, access]
      text: "Write refused: the link is not in control, or the parameter is read-only or locked while running"
      inferred: true

options:
  max_frequency:
    description: It is parameter 00.03 as the keypad shows it. Every frequency on the wire is a share of it.
    unit: Hz
    min: 1
    max: 1000
    example: 50
  run_register:
    description: The address of the run command.
    type: integer
    min: 0x0E02
    max: 0x0E0D
    default: 0x0E06
    inferred: the scan could also read 0x0E05 or 0x0E08

points:
  frequency_setpoint:
    description: The frequency that the link asks for
    address: 0x0E01
    scale: &per_unit max_frequency / 20000
    unit: Hz
    access: rw
    min: 0
    max: max_frequency
  frequency_reference:
    {address: 0x0F01, type: i16, scale: *per_unit, unit: Hz, description: The set point in effect, inferred: its name}
  output_frequency:
    {address: 0x0F06, type: i16, scale: *per_unit, unit: Hz, description: Negative in reverse}
  output_current: {address: 0x0F0B, scale: 0.01, unit: "%", description: Share of the rated current, inferred: its scale}
  output_voltage: {address: 0x0F0C, scale: 0.1, unit: V, description: Output voltage, inferred: its scale}
  dc_bus_voltage: {address: 0x0F15, unit: V, description: DC bus voltage, inferred: its name}
  output_torque:  {address: 0x1007, type: i16, unit: "%", description: Output torque, inferred: its name and sign}
  motor_speed:
    <<: &decimal_float {type: decfloat, mantissa: 0..13, exponent: 14..15, scale: 0.01}
    description: Motor speed
    address: 0x1008
    unit: r/min
  output_power: {<<: *decimal_float, address: 0x1016, unit: kW, description: Output power, inferred: its format}

  # The status word.
  running:          {address: 0x0F0E, bits: 0..1, type: bool, description: Running in either direction}
  running_forward:  {address: 0x0F0E, bit: 0, description: Running forward}
  running_reverse:  {address: 0x0F0E, bit: 1, description: Running in reverse}
  dc_braking:       {address: 0x0F0E, bit: 2, description: DC braking}
  output_off:       {address: 0x0F0E, bit: 3, description: The output is shut off}
  braking:          {address: 0x0F0E, bit: 4, description: Braking}
  dc_bus_ok:        {address: 0x0F0E, bit: 5, description: The DC bus is up}
  torque_limiting:  {address: 0x0F0E, bit: 6, description: The torque limit is acting}
  voltage_limiting: {address: 0x0F0E, bit: 7, description: The voltage limit is acting}
  current_limiting: {address: 0x0F0E, bit: 8, description: The current limit is acting}
  accelerating:     {address: 0x0F0E, bit: 9, description: Accelerating}
  decelerating:     {address: 0x0F0E, bit: 10, description: Decelerating}
  alarm:            {address: 0x0F0E, bit: 11, description: The drive has tripped}
  link_control:     {address: 0x0F0E, bit: 12, description: Commands from the link are in effect}
  parameter_write_busy: {address: 0x0F0E, bit: 15, description: A parameter is being stored}

  # The code outlasts a reset, so only `alarm` says that there is a fault now.
  fault_code:    {address: 0x1100, bits: 0..7, description: The number of the latest trip}
  fault_repeats: {address: 0x1100, bits: 8..15, description: How often it recurred, inferred: as on Omron's drive}

  # Terminals.
  output_mo{n}: {for: n in 1..4, address: 0x0F0F, bit: n - 1, description: "Output MO{n} is on"}
  relay_mra:    {address: 0x0F0F, bit: 4, description: Relay MRA/C is on}
  relay_ra:     {address: 0x0F0F, bit: 8, description: Relay RA/C is on}
  input_fwd:    {address: 0x0F47, bit: 0, description: Input FWD is on}
  input_rev:    {address: 0x0F47, bit: 1, description: Input REV is on}
  input_mi{n}:  {for: n in 1..8, address: 0x0F47, bit: n + 1, description: "Input MI{n} is on"}
  analog_input_avi: {address: 0x0F31, type: i16, scale: 10 / 20000, unit: V, description: Input AVI}
  analog_input_aci: {address: 0x0F32, scale: 20 / 20000, unit: mA, description: Input ACI, inferred: 0 means 0 mA}
  analog_input_aui: {address: 0x0F36, type: i16, scale: 10 / 20000, unit: V, description: Input AUI}
  pid_setpoint:
    <<: &pid_float {type: decfloat, mantissa: 0..9, exponent: 10..11, sign: 15, scale: 0.01, inferred: its format}
    description: PID set point
    address: 0x100B
  pid_feedback: {<<: *pid_float, address: 0x100C, description: PID feedback}

  # Parameters. Each write is assumed to reach EEPROM. 11.04 is at 0x0B04, and answers to either name.
  max_frequency_raw:
    <<: &parameter {access: rw, poll: never, stored: true}
    description: Parameter 00.03 in an unknown unit. Changing it makes the option max_frequency wrong
    address: 0x0003
    dangerous: true
  start_speed: {<<: *parameter, address: 0x0017, description: "00.23, raw", inferred: its name}
  stop_speed:  {<<: *parameter, address: 0x0019, description: "00.25, raw", inferred: its name}
  ptc_level:   {<<: *parameter, address: 0x041B, description: "04.27, the thermistor's trip level, raw", inferred: its name}
  link_function:
    <<: &link {<<: *parameter, dangerous: true, repeatable: false}
    description: 04.30, which link commands the drive. 3 gives RS-485 both the frequency and the run command
    address: 0x041E
    max: 13
    inferred: its number and its values
  speed_agree_band: {<<: *parameter, address: 0x044A, description: "04.74, raw", inferred: its name and format}
  speed_agree_off_delay:
    {<<: *parameter, address: 0x044B, scale: 0.01, unit: s, max: 1, default: 0.2, description: "04.75", inferred: its name}
  motor_run_time:
    {<<: *link, address: 0x045E, description: "04.94, in an unknown unit. Writing 0 clears it", inferred: its name}
  station_address: {<<: *link, address: 0x0B01, min: 1, max: 247, default: 1, description: "11.01, the slave address"}
  link_loss_action:
    <<: *parameter
    description: 11.02, what a lost link leads to. The trip is Er8
    address: 0x0B02
    enum: {0: trip, 1: trip_after_delay, 2: trip_unless_restored, 3: keep_running}
    default: trip
    dangerous: true
  link_loss_delay:
    {<<: *parameter, address: 0x0B03, scale: 0.1, unit: s, max: 60, default: 2, dangerous: true, description: "11.03, that delay"}
  baud_rate:
    {<<: *link, address: 0x0B04, enum: {0: 2400, 1: 4800, 2: 9600, 3: 19200, 4: 38400}, default: 19200, description: "11.04"}
  data_bits: {<<: *link, address: 0x0B05, enum: {0: 8_bits, 1: 7_bits}, description: "11.05. Modbus RTU needs 8"}
  parity:
    <<: *link
    description: 11.06, the parity and with it the stop bits
    address: 0x0B06
    enum: {0: 8N2, 1: 8E1, 2: 8O1, 3: 8N1}
  stop_bits: {<<: *link, address: 0x0B07, enum: {0: two, 1: one}, description: "11.07, probably ignored under Modbus"}
  link_loss_timeout:
    <<: *parameter
    description: 11.08, the silence that counts as a lost link. 0 means never
    address: 0x0B08
    unit: s
    max: 60
    dangerous: true
  response_delay:
    {<<: *link, address: 0x0B09, scale: 0.01, unit: s, max: 1, default: 0.01, description: "11.09, its wait before a reply"}
  protocol:    {<<: *link, address: 0x0B0A, enum: {0: modbus_rtu}, description: "11.10"}
  can_address: {<<: *link, address: 0x0B15, min: 1, max: 127, default: 1, description: "11.21", inferred: its number}
  can_baud_rate:
    <<: *link
    description: "11.24"
    address: 0x0B18
    enum: {0: 10k, 1: 20k, 2: 50k, 3: 125k, 4: 250k}
    default: 125k
    inferred: its number

  # Command words, for the commands below alone.
  run_request:
    description: What the run register holds
    address: run_register
    poll: never
    enum: &run {0: stop, 1: forward, 2: reverse}
  run_command:
    address: run_register
    access: w
    internal: true
    enum: *run
    inferred: its address is not legible in the manual; confirm it with the motor free of its load
  reset_command: {address: 0x0E0E, type: bool, access: w, internal: true}

numbered:
  "{group:02}.{index:02}":
    description: Any other parameter, as a raw number. Factory reset is among them, so each must be named in `allow`
    for: [group in 0..13, index in 0..99]  # group 14 would be the command words
    address: 256 * group + index
    access: rw
    stored: true
    dangerous: true
    repeatable: false

faults:
  - when: alarm
    point: fault_code
    ok: []
    code: alarm_{value}
    text: Alarm {value}; see the keypad
    codes:
      1:  {code: OC1, text: Overcurrent while accelerating}
      2:  {code: OC2, text: Overcurrent while decelerating}
      3:  {code: OC3, text: Overcurrent at constant speed}
      6:  {code: OU1, text: Overvoltage while accelerating}
      7:  {code: OU2, text: Overvoltage while decelerating}
      8:  {code: OU3, text: Overvoltage at constant speed}
      10: {code: LU, text: Undervoltage}
      11: {code: Lin, text: An input phase is lost}
      16: {code: PbF, text: Charging circuit fault}
      17: {code: OH1, text: The heat sink is too hot}
      18: {code: OH2, text: External alarm}
      19: {code: OH3, text: The drive is too hot inside}
      20: {code: OH4, text: The motor's thermistor tripped}
      22: {code: dbH, text: The braking resistor is too hot, inferred: true}
      23: {code: OL1, text: Motor overload, inferred: true}
      25: {code: OLU, text: Drive overload, inferred: true}
      27: {code: OS, text: Overspeed}
      28: {code: PG, text: Encoder wire break, inferred: true}
      29: {code: nrb, text: NTC wire break, inferred: true}
      31: {code: Er1, text: Memory error, inferred: true}
      32: {code: Er2, text: Keypad communication error, inferred: true}
      33: {code: Er3, text: CPU error}
      34: {code: Er4, text: Option card communication error, inferred: true}
      35: {code: Er5, text: Option card error, inferred: true}
      36: {code: Er6, text: Operation error, inferred: true}
      37: {code: Er7, text: Tuning error}
      38: {code: Er8, text: RS-485 communication error}
      46: {code: OPL, text: An output phase is lost}
      47: {code: ErE, text: The speed does not match its set point}
      50: {code: ErC, text: Pole position error, inferred: true}
      51: {code: ErF, text: Data was not saved during undervoltage}
      54: {code: ErH, text: Hardware error}
      55: {code: ErT, text: CAN communication error}
      56: {code: Ero, text: Positioning error}
      57: {code: EcF, text: Enable circuit fault}

commands:
  start:
    description: Runs the motor
    args:
      direction: {choices: [forward, reverse], description: Which way}
      frequency: {like: frequency_setpoint, optional: true}
    steps:
      # A run bit that is set during a trip would start the motor at the next reset.
      - require: link_control and dc_bus_ok and not alarm
        message: The drive must be under link control, with its DC bus up and no alarm
      - write: {frequency_setpoint: frequency}
      - write: {run_command: direction}
      - confirm: running or frequency_reference == 0
        within: 2s
        message: The drive took the write and is not running; send stop, then check the option run_register
  stop:
    description: Ramps the motor down
    stop: true
    steps:
      - write: {run_command: stop}
  reset_fault:
    description: Clears the run command, so that the motor cannot restart, and then the alarm
    steps:
      - {write: {run_command: stop}, repeatable: true}
      - write: {reset_command: on}
      - {confirm: not alarm, message: The alarm still stands; remove its cause}

fingerprint:
  - answers: [frequency_setpoint, output_frequency, input_fwd, motor_speed, fault_code]
    expect: dc_bus_ok and dc_bus_voltage <= 1000
