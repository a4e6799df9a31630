# A Wearline gateway. docs/configuration.md lists every key. Relative paths start at this file.
# Lines that start with "#" and no space after it are settings to switch on.
# After a change: sudo systemctl restart wearline

# Reports go to wearline/SITE/GATEWAY/MACHINE/report. The broker's ACL must use the same two names.
site: plant-a
gateway: gateway-1

# The only folder in which the service may write.
state_dir: /var/lib/wearline

# Lets the monitor record replacements, fetch snapshots and roll out models. Install with --extras remote.
#operator_key: operator.pub

mqtt:
  url: mqtts://broker.example:8883
  username: plant-a.gateway-1
  # Its first line is the password.
  password_file: password
  # Leave this out if a public authority signed the broker's certificate.
  ca_file: ca.crt
  # For a metered link:
  #format: msgpack
  #report_interval: 10min
  # What is sent of the snapshots kept as evidence: snapshots, spectra or none. With msgpack it is spectra.
  #evidence: spectra
  # Or, with JSON only, announce each machine to Home Assistant. The ACL must let this gateway write there.
  #home_assistant: homeassistant

storage:
  # Reports wait here while the link is down. Past this size, old routine ones are thinned.
  outbox_size: 500MB

machines:
  # A simulated bearing, which proves the link. Give your real machine another name, so that it starts a new history.
  - name: simulated-bearing
    # docs/sensors.md has the keys for each kind of sensor.
    source: {type: simulator, interval: 5h, speed: 1800}
    # Size and foundation by ISO 20816-3, or none. Once it is stated, zones C and D raise the alarm.
    # iso_class: medium-rigid
    # Your own limits, on any feature or reading.
    #limits: {h_rms: {plan: 1.0, act: 2.0}}
    # Without a model, useful life ends at so many times the usual vibration.
    #end_level: 5
    # Without a model, the machine is judged against its own baseline.
    #model: bearing.wlm
    # The warning that you need to plan a repair.
    #planning_time: 14d
    # The age of the part in place when watching begins.
    #initial_age: 2000h
    # RMS in g under which the machine counts as stopped. Otherwise that is learnt.
    #idle_below: 0.02
    # The speed and the bearing, by which the damaged part is named. A bearing may be given by bpfo and bpfi too.
    #rpm: 1800
    #speed_tolerance: 6%
    #bearing: {balls: 9, ball_to_pitch: 0.2}
    # If the machine runs on while the gateway is off:
    #downtime: running
