last_issued_port: 3006
allocations:
    3000:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:01:01.555Z
        name: api
        directory_id: i1a8bv-dnt85zhvtkya
        file_system: f1k963zi
    3001:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        locked: true
        name: db
        locked_at: 2026-01-03T00:02:02.555Z
        directory_id: i1a8bv-dnt85zhvtkya
        file_system: f1k963zi
    3002:
        directory: /home/dev/shop/.trees/fix
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:04:04.555Z
        name: web
        directory_id: i1dcua-dnt85zifxhu8
        linked_worktree: /home/dev/shop/.trees/fix
        file_system: f1wgo0dy
        repository: /home/dev/shop
    3003:
        directory: /home/dev/shop/.trees/fix
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:04:04.555Z
        name: api
        directory_id: i1dcua-dnt85zifxhu8
        linked_worktree: /home/dev/shop/.trees/fix
        file_system: f1wgo0dy
        repository: /home/dev/shop
    3004:
        directory: /home/dev/shop/.trees/fix
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:04:04.555Z
        name: db
        directory_id: i1dcua-dnt85zifxhu8
        linked_worktree: /home/dev/shop/.trees/fix
        file_system: f1wgo0dy
        repository: /home/dev/shop
    3005:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:01:01.555Z
        name: web
        directory_id: i1a8bv-dnt85zhvtkya
        file_system: f1k963zi
