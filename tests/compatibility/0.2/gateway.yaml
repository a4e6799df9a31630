site: plant
gateway: gw
state_dir: state
mqtt:
  url: mqtt://127.0.0.1:1883
  max_backoff: 0.5s
machines:
- name: pump
  model: bearing.wlm
  source:
    type: replay
    path: life.npz
    speed: max
