last_issued_port: 3005
allocations:
  3000:
    directory: /home/dev/code/shop
    assigned_at: 2026-12-21T03:54:56.806863352Z
    last_used_at: 2026-12-21T03:54:56.806863352Z
    name: main
  3001:
    directory: /home/dev/code/shop
    assigned_at: 2026-12-21T03:54:56.815593804Z
    last_used_at: 2026-12-21T03:54:56.815593804Z
    locked: true
    name: api
    locked_at: 2026-12-21T03:54:56.844630558Z
  3002:
    directory: /home/dev/code/shop
    assigned_at: 2026-12-21T03:54:56.825020119Z
    last_used_at: 2026-12-21T03:54:56.825020119Z
    name: "007"
  3003:
    directory: /home/dev/code/shop
    assigned_at: 2026-12-21T03:54:56.835051894Z
    last_used_at: 2026-12-21T03:54:56.835051894Z
    name: "yes"
  3004:
    directory: "/home/dev/code/my app: v2 #1"
    assigned_at: 2026-12-21T03:54:56.853126554Z
    last_used_at: 2026-12-21T03:54:56.853126554Z
    name: main
  3005:
    directory: /home/dev/код/магазин
    assigned_at: 2026-12-21T03:54:56.861229344Z
    last_used_at: 2026-12-21T03:54:56.861229344Z
    name: веб
  3013:
    directory: /home/dev/code/blog
    assigned_at: 2026-12-21T03:54:56.870103068Z
    last_used_at: 2026-12-21T03:54:56.870103068Z
    locked: true
    name: main
    locked_at: 2026-12-21T03:54:56.887085072Z
  3014:
    directory: /home/dev/code/blog
    assigned_at: 2026-12-21T03:54:56.878922469Z
    last_used_at: 2026-12-21T03:54:56.878922469Z
    locked: true
    name: main
    locked_at: 2026-12-21T03:54:56.878979077Z
  3500:
    directory: /home/dev/code/legacy
    assigned_at: 2026-12-21T03:54:57.934155023Z
    last_used_at: 2026-12-21T03:54:57.934155023Z
    process_name: python3
    name: main
  3600:
    directory: /home/dev/code/legacy
    assigned_at: 2026-12-21T03:54:57.910640033Z
    last_used_at: 2026-12-21T03:54:57.910640033Z
    name: main
    status: external
    external_pid: 21244
    external_user: root
    external_process_name: python3
