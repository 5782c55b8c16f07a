last_issued_port: 3008
allocations:
    3000:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:00:00.555Z
        name: web
        directory_id: i1a8bv-dnt85zow4keu
        file_system: f15a19c4
    3001:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:00:00.555Z
        name: api
        directory_id: i1a8bv-dnt85zow4keu
        file_system: f15a19c4
    3002:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:00:00.555Z
        name: db
        directory_id: i1a8bv-dnt85zow4keu
        file_system: f15a19c4
    3003:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:00:00.555Z
        name: socket
        directory_id: i1a8bv-dnt85zow4keu
        file_system: f15a19c4
    3004:
        directory: /home/dev/fix
        assigned_at: 2026-01-03T00:01:01.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        name: web
        directory_id: i1dcvn-dnt85zpalgs1
        linked_worktree: /home/dev/fix
        file_system: fcrs2bm
        repository: /home/dev/shop
    3005:
        directory: /home/dev/fix
        assigned_at: 2026-01-03T00:01:01.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        name: api
        directory_id: i1dcvn-dnt85zpalgs1
        linked_worktree: /home/dev/fix
        file_system: fcrs2bm
        repository: /home/dev/shop
    3006:
        directory: /home/dev/fix
        assigned_at: 2026-01-03T00:01:01.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        name: db
        directory_id: i1dcvn-dnt85zpalgs1
        linked_worktree: /home/dev/fix
        file_system: fcrs2bm
        repository: /home/dev/shop
    3007:
        directory: /home/dev/fix
        assigned_at: 2026-01-03T00:01:01.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        name: socket
        directory_id: i1dcvn-dnt85zpalgs1
        linked_worktree: /home/dev/fix
        file_system: fcrs2bm
        repository: /home/dev/shop
    3008:
        directory: /home/dev/shop/.trees/old
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:04:04.555Z
        name: web
        directory_id: i1djlp-dnt85zpfym78
        linked_worktree: /home/dev/shop/.trees/old
        file_system: f1seduyz
        repository: /home/dev/shop
        removed_at: 2026-01-03T00:04:04.555Z
