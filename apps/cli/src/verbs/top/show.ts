import { orThrow } from '@domainset/domain';
import { Machine, Sampler } from '@domainset/machine';
import { MAX_MEMINFO_BYTES, parseNodeMemory } from '@domainset/text';
import { readInput, sourceName } from '../../input.js';
import type { Session } from '../../session.js';
import { type FrameSource, printFrame, showFrames } from './frames.js';
import { recorded } from './recorded.js';

export interface TopOptions {
  readonly host?: string;
  readonly at?: string;
  readonly from?: string;
  readonly root?: string;
  readonly interval: number;
  readonly print?: boolean;
}

export async function showTop(session: Session, options: TopOptions): Promise<void> {
  const { host, at, from } = options;
  if (from !== undefined) {
    const picture = orThrow(
      await parseNodeMemory(await readInput(from, MAX_MEMINFO_BYTES), sourceName(from)),
    );
    return printFrame(session, {
      keys: '',
      next: () => ({ host: sourceName(from), picture, isPasted: true }),
    });
  }
  const machine = new Machine(options.root);
  const name = host ?? machine.name;
  const frames =
    host === undefined && at === undefined
      ? liveFrames(machine, options.interval)
      : recorded(session, name, await session.when(at, { host: name }));
  const isTerminal = process.stdout.isTTY && process.stdin.isTTY;
  if (isTerminal && !options.print && !session.options.json) await showFrames(frames);
  else await printFrame(session, frames);
}

function liveFrames(machine: Machine, seconds: number): FrameSource {
  const sampler = new Sampler(machine);
  return {
    keys: `Every ${seconds} s. q to quit; top --at now steps through the recording`,
    refreshMs: seconds * 1000,
    next: () => ({ host: machine.name, picture: sampler.sample().picture }),
  };
}
