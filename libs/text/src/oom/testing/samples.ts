export const OOM = `etl worker invoked oom-killer: gfp_mask=0x140dca(GFP_HIGHUSER_MOVABLE), order=0, oom_score_adj=0
CPU: 3 UID: 0 PID: 71 Comm: etl worker Not tainted 6.12.0 #1
Node 0 active_anon:9999kB inactive_anon:9999kB
Node 0 DMA32 free:24kB boost:0kB min:8kB active_anon:100kB inactive_anon:0kB active_file:4kB inactive_file:0kB present:1100kB managed:1024kB free_pcp:4kB
Node 0 Normal free:40kB boost:0kB min:56kB active_anon:900kB inactive_anon:24kB active_file:0kB inactive_file:4kB present:7200kB managed:7168kB free_pcp:4kB
Node 0 hugepages_total=0 hugepages_free=0 hugepages_surp=0 hugepages_size=1048576kB
Node 0 hugepages_total=3 hugepages_free=1 hugepages_surp=0 hugepages_size=2048kB
[  pid  ]   uid  tgid total_vm      rss rss_anon rss_file rss_shmem pgtables_bytes swapents oom_score_adj name
[     52]   113    52      100       10        8        2         0    86016        0          -250 db (main)
[     70]     0    70       50        4        4        0         0    86016        0             0 etl worker
oom-kill:constraint=CONSTRAINT_MEMORY_POLICY,nodemask=0,2-3,cpuset=etl.service,mems_allowed=0-7,global_oom,task_memcg=/db\\x2d1.slice,task=db (main),pid=52,uid=113
Out of memory: Killed process 52 (db (main)) total-vm:6400kB, anon-rss:512kB, file-rss:128kB, shmem-rss:0kB, UID:113 pgtables:84kB oom_score_adj:-250
`;

export const OLD_OOM = `Mar  3 14:05:09 db1 kernel: [77.000001] java invoked oom-killer: gfp_mask=0xd0, order=0, oom_score_adj=0
Mar  3 14:05:09 db1 kernel: [77.000002] java cpuset=web mems_allowed=0,2
Mar  3 14:05:09 db1 kernel: [77.000003] Task in /web/a killed as a result of limit of /web
Mar  3 14:05:09 db1 kernel: [77.000004] memory: usage 1020kB, limit 1024kB, failcnt 9
Mar  3 14:05:09 db1 kernel: [77.000005] [ pid ]   uid  tgid total_vm      rss nr_ptes swapents oom_score_adj name
Mar  3 14:05:09 db1 kernel: [77.000006] [   41]     7    41      300      200       3        0             0 java
Mar  3 14:05:09 db1 kernel: [77.000007] Memory cgroup out of memory: Kill process 40 (sh) score 900 or sacrifice child
Mar  3 14:05:09 db1 kernel: [77.000008] Killed process 41 (java), UID 7, total-vm:1200kB, anon-rss:800kB, file-rss:0kB
`;

export const KMSG_OOM = OOM.replaceAll('\\', '\\x5c').replace(/^(?=.)/gm, '4,9,77500000,-;');
