export const ONE_PROCESS = `Per-node process memory usage (in MBs) for PID 7 (db)
                  Node 0   Node 1
                -------- --------
Huge                4.00     0.00
Private             1.50     0.00
--------------  -------- --------
Total               5.50     0.00

                  Node 8    Total
                -------- --------
Huge                0.00     4.00
Private             2.25     3.75
--------------  -------- --------
Total               2.25     7.75
`;

export const PROCESSES = `Per-node process memory usage (in MBs)
PID            Node 0 Node 1 Total
-------------  ------ ------ -----
11 (worker 1)      10      1    11
12 (a-long-nam      2     20    23
-------------  ------ ------ -----
Total              12     21    34
`;
