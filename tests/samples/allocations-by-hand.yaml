# Edited by hand: two-space indent, no names, a flow mapping, other date spellings.
last_issued_port: 3005
allocations:
  3000:
    directory: /home/dev/code/shop/
    assigned_at: 2026-01-15T10:30:00+03:00
    locked: false
  "3001":
    directory: /home/dev/code/shop
    name: 010
    assigned_at: 2026-01-15 11:00:00
    locked: yes
    note: keep for the payment callback
  3002: { directory: /home/dev/code/blog, name: "", assigned_at: 2026-01-16 }
  3003:
    directory: (unknown:3003)
    assigned_at: 2026-01-16T09:00:00Z
    status: external
    external_user: root
    container_id: 12345e678901
