import { stat } from 'node:fs/promises';
import type { RestoreSummary } from '@domainset/application';
import { plural, RefusalError } from '@domainset/domain';
import { EXIT } from '../../exit.js';
import { sourceName, streamInput } from '../../input.js';
import { verb, type Verbs } from '../../options.js';
import { withProgress } from '../../render/progress.js';
import { plain, style } from '../../render/text.js';
import { refuseServer } from './direct.js';

export const restoreVerb: Verbs = (program, session) => {
  verb(program, 'restore', 'check a backup, and add to the store the events that it lacks', [
    'restore domainset.jsonl --store new.db',
    'restore domainset.jsonl --dry-run',
    'backup - | domainset restore - --store kurrentdb://db.example:2113',
  ])
    .argument('<file>', 'a backup, or "-" for standard input')
    .option('--dry-run', 'check the file against the store, and write nothing')
    .action(async (file, { dryRun }) => {
      refuseServer(session, 'restore');
      const { BackupError, restoreBackup } = await import('@domainset/application');
      const size = file === '-' ? undefined : (await stat(file).catch(() => undefined))?.size;
      const options = { store: session.options.store, dryRun, size, track: withProgress };
      const summary = await restoreBackup(streamInput(file), options).catch((error: unknown) => {
        if (!(error instanceof BackupError)) throw error;
        const message = `${sourceName(file)}: ${error.message} Nothing was written.`;
        throw new RefusalError(error.code, message);
      });
      for (const stream of summary.recordings?.unjoined ?? []) {
        session.status = EXIT.refused;
        await session.warn(
          `${stream} is left out, because the store has another recording there. Restore into a new store to read it.`,
        );
      }
      await session.show({ ok: true, ...summary, dryRun }, () => describe(summary, dryRun));
    });
};

function describe(
  { store, events, hosts, restored, recordings }: RestoreSummary,
  dryRun = false,
): string {
  const lines = [`The backup is sound: ${plural(events, 'event')} of ${plural(hosts, 'host')}.`];
  const rest = restored < events ? `, which had the other ${events - restored}` : '';
  const action = dryRun ? 'Would restore' : 'Restored';
  lines.push(
    restored === 0
      ? `${plain(store)} has them all already.`
      : `${action} ${plural(restored, 'event')} to ${plain(store)}${rest}.`,
  );
  if (recordings) {
    lines.push(
      `${action} ${recordings.restored} of its ${plural(recordings.recorded, 'record')} of real use.`,
    );
  }
  if (dryRun) lines.push(style.dim('Dry run: nothing was written.'));
  return lines.join('\n');
}
