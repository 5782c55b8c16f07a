last_issued_port: 3008
allocations:
    3000:
        directory: /home/dev/blog
        assigned_at: 2026-01-03T00:00:00.555Z
        last_used_at: 2026-01-03T00:00:00.555Z
        name: main
        directory_id: i1a8bv-dnt85zcx2qej
        file_system: fymh4bm
    3001:
        directory: /home/dev/blog
        assigned_at: 2026-01-03T00:01:01.555Z
        last_used_at: 2026-01-03T00:02:02.555Z
        locked: true
        name: api
        locked_at: 2026-01-03T00:02:02.555Z
        directory_id: i1a8bv-dnt85zcx2qej
        file_system: fymh4bm
    3003:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:04:04.555Z
        name: web
        directory_id: i1a8bw-dnt85zcx2qej
        file_system: f4mybb7
    3004:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:03:03.555Z
        name: api
        directory_id: i1a8bw-dnt85zcx2qej
        file_system: f4mybb7
    3005:
        directory: /home/dev/shop
        assigned_at: 2026-01-03T00:03:03.555Z
        last_used_at: 2026-01-03T00:03:03.555Z
        name: db
        directory_id: i1a8bw-dnt85zcx2qej
        file_system: f4mybb7
    3006:
        directory: "/home/dev/it's \"my\" app: №1"
        assigned_at: 2026-01-03T00:05:05.555Z
        last_used_at: 2026-01-03T00:05:05.555Z
        name: "007"
        directory_id: i1a8bx-dnt85zczggtn
        file_system: f71rwyr
    3007:
        directory: "/home/dev/it's \"my\" app: №1"
        assigned_at: 2026-01-03T00:05:05.555Z
        last_used_at: 2026-01-03T00:05:05.555Z
        name: "true"
        directory_id: i1a8bx-dnt85zczggtn
        file_system: f71rwyr
    3008:
        directory: "/home/dev/it's \"my\" app: №1"
        assigned_at: 2026-01-03T00:05:05.555Z
        last_used_at: 2026-01-03T00:05:05.555Z
        name: имя
        directory_id: i1a8bx-dnt85zczggtn
        file_system: f71rwyr
    3010:
        directory: /home/dev/wiki
        assigned_at: 2026-01-03T00:06:06.555Z
        last_used_at: 2026-01-03T00:07:07.555Z
        name: main
        status: external
        external_pid: 501
        external_user: dev
        external_process_name: devserver
