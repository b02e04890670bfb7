blueprint:
  name: Restore self-use when fqi-battery stops
  description: >-
    Puts the inverter back into self-use if fqi-battery has left it in another mode and has stopped
    renewing that order. It does nothing in a home where fqi-battery only watches.
  domain: automation
  homeassistant:
    min_version: 2024.10.0
  input:
    self_use:
      name: Self-use actions
      description: The same actions as under `self_use` in serve.toml.
      selector:
        action:
    mode_on:
      name: Toggle that remembers a mode
      description: >-
        A toggle helper that nothing else uses. This automation keeps it on while the inverter is
        out of self-use, so that it still knows after Home Assistant has restarted.
      selector:
        entity:
          filter:
            domain: input_boolean
    expires:
      name: Expiry of the order
      default: sensor.fqi_battery_order_expires
      selector:
        entity:
          filter:
            domain: sensor

mode: queued
max_exceeded: silent

triggers:
  - trigger: state
    entity_id: !input expires
    id: changed
  - trigger: time
    at: !input expires
  - trigger: homeassistant
    event: start
  # If the self-use actions fail, the toggle stays on and they are tried again.
  - trigger: time_pattern
    minutes: "/1"

variables:
  expires: !input expires
  mode_on: !input mode_on
  has_order: "{{ as_timestamp(states(expires), 0) > as_timestamp(now()) }}"
  # fqi-battery clears the time once it has restored self-use itself.
  was_cleared: >-
    {{ trigger.id | default('') == 'changed'
       and trigger.from_state is not none and trigger.to_state is not none
       and as_timestamp(trigger.from_state.state, 0) > 0 and trigger.to_state.state == 'unknown' }}

conditions:
  - "{{ has_order != is_state(mode_on, 'on') or this.attributes.current | default(0) > 0 }}"

actions:
  # A queued run starts later than its trigger, so it reads the states again.
  - variables:
      has_order: "{{ as_timestamp(states(expires), 0) > as_timestamp(now()) }}"
  - condition: "{{ has_order != is_state(mode_on, 'on') }}"
  - if: "{{ not has_order and not was_cleared }}"
    then: !input self_use
  - action: "input_boolean.turn_{{ 'on' if has_order else 'off' }}"
    target:
      entity_id: !input mode_on
  # Otherwise the toggle reaches the disk only every 15 minutes, and a power cut could lose it.
  - action: homeassistant.save_persistent_states
