import { stat } from 'node:fs/promises';
import { Option } from '@commander-js/extra-typings';
import type { InputOf, Verdict } from '@domainset/application';
import { plural } from '@domainset/domain';
import { EXIT, UsageError } from '../../exit.js';
import { streamInput } from '../../input.js';
import { hostOption, verb, type Verbs } from '../../options.js';
import { withProgress } from '../../render/progress.js';
import { paragraphs, plain, style } from '../../render/text.js';
import { readHeads } from './checkpoint-file.js';

const collect = (file: string, earlier: string[] = []): string[] => [...earlier, file];

export const verifyVerb: Verbs = (program, session) => {
  verb(program, 'verify', 'check the hashes, every decision and the cache; exit 1 on a fault', [
    'verify',
    'verify --against 2026-03.checkpoint',
    'verify --file backup.jsonl --against 2026-03.checkpoint',
  ])
    .option('--against <checkpoint>', 'check the log against this checkpoint; repeatable', collect)
    .option('--only-new', 'trust the log up to that checkpoint, and check what came after')
    .addOption(
      new Option(
        '--file <backup>',
        'verify a backup, or - for standard input, and open no store',
      ).conflicts('onlyNew'),
    )
    .addOption(hostOption())
    .action(async ({ against = [], file, host, onlyNew }) => {
      if ([file, ...against].filter((each) => each === '-').length > 1) {
        throw new UsageError('Only one file can come from standard input. Name the other.');
      }
      const heads =
        against.length > 0 ? (await Promise.all(against.map(readHeads))).flat() : undefined;
      const verdict = await (file === undefined
        ? session.ask('verify', { host, heads, onlyNew })
        : verifyFile(file, { host, heads }));
      if (!verdict.intact) session.status = EXIT.refused;
      await session.show(verdict, () =>
        verdict.intact ? describeIntact(verdict) : describeFaults(verdict),
      );
    });
};

async function verifyFile(file: string, input: InputOf<'verify'>): Promise<Verdict> {
  const { verifyBackupFile } = await import('@domainset/application');
  const size = file === '-' ? 0 : ((await stat(file).catch(() => undefined))?.size ?? 0);
  return withProgress((onProgress) => {
    async function* counted(): AsyncGenerator<Uint8Array> {
      let read = 0;
      for await (const chunk of streamInput(file)) {
        yield chunk;
        if (size > 0) onProgress((read += chunk.length), size);
      }
    }
    return verifyBackupFile(counted(), input);
  }, 'bytes');
}

function describeIntact({ checked, onlyNew }: Verdict): string {
  const { streams, events, decisions, heads, snapshots, views, projectionRows } = checked;
  const { recorded, recordingHeads = 0, expiredHeads = 0, uncheckedHeads = 0 } = checked;
  const cache = `${plural(snapshots, 'snapshot')}, ${plural(views, 'view')}, ${plural(projectionRows, 'row')}`;
  return [
    `${style.green('Intact:')} ${plural(events, 'event')} in ${plural(streams, 'stream')}.`,
    `  Every hash holds, and deciding ${plural(decisions, 'command')} again gives the same events.`,
    recorded !== undefined && `  The recordings are sound (${plural(recorded, 'record')}).`,
    views > 0 && `  The cache agrees with the log (${cache}).`,
    onlyNew && '  Earlier events, the cache and the recordings were not looked at.',
    heads > 0
      ? `  The log matches ${plural(heads, 'checkpointed head')}.`
      : style.dim('  A cut-off tail or a wholesale rewrite shows only with --against CHECKPOINT.'),
    recordingHeads > 0 && `  The recordings match ${plural(recordingHeads, 'checkpointed head')}.`,
    uncheckedHeads > 0 &&
      style.yellow(
        `  The file holds no recordings, though the checkpoint names ${plural(uncheckedHeads, 'head')} of them. If it is a backup, it is not whole.`,
      ),
    expiredHeads > 0 &&
      `  Retention has dropped the pictures of ${plural(expiredHeads, 'head')}, so only a later checkpoint covers those that are kept.`,
    heads > 0 &&
      !onlyNew &&
      recordingHeads + expiredHeads + uncheckedHeads === 0 &&
      style.dim(
        '  The checkpoint names no recording, so one that was cut off or deleted would not show.',
      ),
  ]
    .filter(Boolean)
    .join('\n');
}

function describeFaults({ faults, faultCount }: Verdict): string {
  const lines = faults.map(({ kind, message }) => `${style.red(`${kind}:`)} ${plain(message)}`);
  const unlisted =
    faultCount > faults.length ? `, of which the first ${faults.length} are listed` : '';
  return paragraphs(
    lines.join('\n'),
    `${style.red('Not intact:')} ${plural(faultCount, 'fault')}${unlisted}. ` +
      'Each stream was checked up to its first.',
  );
}
