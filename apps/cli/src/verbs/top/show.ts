import { Machine, Sampler } from '@domainset/machine';
import type { Session } from '../../session.js';
import { type Frames, printFrame, showFrames } from './frames.js';

export interface TopOptions {
  readonly root?: string;
  readonly interval: number;
  readonly print?: boolean;
}

export async function showTop(session: Session, options: TopOptions): Promise<void> {
  const frames = present(new Machine(options.root), options.interval);
  const isTerminal = process.stdout.isTTY && process.stdin.isTTY;
  if (isTerminal && !options.print && !session.options.json) await showFrames(frames);
  else await printFrame(session, frames);
}

function present(machine: Machine, seconds: number): Frames {
  const sampler = new Sampler(machine);
  return {
    keys: `Every ${seconds} s. q to quit`,
    refreshMs: seconds * 1000,
    next: () => ({ host: machine.name, picture: sampler.sample().picture }),
  };
}
