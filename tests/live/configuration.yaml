# An invented home. There is no `default_config`, so that nothing looks for devices.
homeassistant:
  name: Test home
  time_zone: Europe/Berlin
  currency: EUR
  country: DE
  latitude: 52.5
  longitude: 13.4
  elevation: 0
  unit_system: metric
http:
  server_host: 127.0.0.1
  server_port: !env_var HTTP_PORT
recorder:
energy:

# The pretend inverter, and what a test sets by hand.
input_select:
  inverter_mode:
    options: [self_use, hold, charge, no_charge, export]
input_number:
  inverter_power: {min: 0, max: 20000, unit_of_measurement: W}
  inverter_target: {min: 0, max: 100, unit_of_measurement: "%"}
  soc: {min: 0, max: 100, initial: 40}
  reserve: {min: 0, max: 100, unit_of_measurement: "%"}
input_text:
  inverter_writer:
input_boolean:
  fqi_battery_mode_on:
counter:
  inverter_writes:
script:
  set_inverter:
    mode: queued
    sequence:
      - action: counter.increment
        target: {entity_id: counter.inverter_writes}
      - action: input_text.set_value
        target: {entity_id: input_text.inverter_writer}
        data: {value: "{{ writer }}"}
      - action: input_number.set_value
        target: {entity_id: input_number.inverter_power}
        data: {value: "{{ power | default(0) }}"}
      - action: input_number.set_value
        target: {entity_id: input_number.inverter_target}
        data: {value: "{{ target | default(0) }}"}
      - action: input_select.select_option
        target: {entity_id: input_select.inverter_mode}
        data: {option: "{{ mode }}"}

automation:
  - alias: Restore self-use
    use_blueprint:
      path: fqi_battery/blueprint.yaml
      input:
        mode_on: input_boolean.fqi_battery_mode_on
        self_use:
          - action: script.set_inverter
            data: {mode: self_use, writer: blueprint}

# The house draws 600 W, and the PV gives 100 W.
template:
  - sensor:
      - name: Battery SoC
        state: "{{ states('input_number.soc') }}"
        unit_of_measurement: "%"
        device_class: battery
        state_class: measurement
      - name: Battery power
        state: >-
          {% set power = states('input_number.inverter_power') | float(0) %}
          {{ {'hold': 0, 'charge': -power, 'export': power}.get(states('input_select.inverter_mode'), 500) }}
        <<: &power {unit_of_measurement: W, device_class: power, state_class: measurement}
      - {name: Grid power, state: "{{ 500 - states('sensor.battery_power') | float(0) }}", <<: *power}
      - {name: PV power, state: "{{ 100 }}", <<: *power}
      - name: Grid import
        <<: &meter
          state: "{{ 5000 }}"
          unit_of_measurement: kWh
          device_class: energy
          state_class: total_increasing
      - {name: Grid export, <<: *meter}
      - {name: PV energy, <<: *meter}
      - {name: Battery charge, <<: *meter}
      - {name: Battery discharge, <<: *meter}
      # In the shape of the custom Nord Pool integration. Nights are cheap, and evenings dear.
      - name: Nordpool
        state: "{{ 0.2 if now().hour < 6 else 0.45 if 17 <= now().hour < 21 else 0.3 }}"
        unit_of_measurement: EUR/kWh
        attributes:
          unit: kWh
          currency: EUR
          price_in_cents: "{{ false }}"
          tomorrow_valid: "{{ true }}"
          raw_today: "{% from 'prices.jinja' import day %}{{ day(0) }}"
          raw_tomorrow: "{% from 'prices.jinja' import day %}{{ day(1) }}"
