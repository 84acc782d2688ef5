import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Times writes from a process of its own, so that the simulated agents' pauses are not counted. */
export class Probe {
  private readonly child = fork('scripts/run.js', ['bench/fleet/probe-process.ts']);
  private readonly failed = once(this.child, 'exit').then(([status]) => {
    if (status !== null) throw new Error('A write of the probe failed.');
  });

  readonly ready = this.heard();

  constructor(
    private readonly url: string,
    private readonly hosts: readonly string[],
  ) {}

  /** The seconds that each write took, for as long as the work did. */
  async during(work: Promise<unknown>): Promise<number[]> {
    this.child.send({ url: this.url, hosts: this.hosts });
    await work;
    this.child.send('stop');
    return (await this.heard()) as number[];
  }

  close(): void {
    this.child.kill();
  }

  private heard(): Promise<unknown> {
    const message = once(this.child, 'message').then(([heard]: unknown[]) => heard);
    return Promise.race([message, this.failed]);
  }
}
