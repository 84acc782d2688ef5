import type { BackupFileOptions, BackupSummary } from '@domainset/application';
import { formatBytes, plural, RefusalError } from '@domainset/domain';
import { EXIT, UsageError } from '../../exit.js';
import { verb, type Verbs } from '../../options.js';
import { withProgress } from '../../render/progress.js';
import { plain } from '../../render/text.js';
import type { Session } from '../../session.js';
import { refuseServer, withStorage } from './direct.js';

export const backupVerb: Verbs = (program, session) => {
  verb(program, 'backup', 'save the whole log to a file, while writers go on', [
    'backup domainset.jsonl',
    'backup - | gzip > domainset.jsonl.gz',
  ])
    .argument('<file>', 'a new file, an earlier backup of this log, or "-" for standard output')
    .option('--skip-damaged', "save a damaged host's log up to the damage, and then exit 1")
    .option('--force', 'replace an earlier backup even if it holds history that this one lacks')
    .action(async (file, { skipDamaged, force }) => {
      refuseServer(session, 'backup');
      if (file === '-' && process.stdout.isTTY) {
        throw new UsageError('A backup is not for a terminal. Name a file, or redirect it.');
      }
      const summary = await withProgress((onProgress) =>
        // Progress needs a total, which costs the store a second pass, so only a terminal gets it.
        save(session, file, {
          skipDamaged,
          force,
          onProgress: process.stderr.isTTY ? onProgress : undefined,
        }),
      );
      for (const { host, revision, fault } of summary.damaged) {
        await session.warn(
          `${host} is saved only up to the damage at revision ${revision}: ${fault}.`,
        );
      }
      if (summary.damaged.length > 0) session.status = EXIT.refused;
      if (file === '-') return;
      const { events, hosts, recorded, bytes } = summary;
      const more = recorded ? `, and ${plural(recorded, 'record')} of real use,` : '';
      await session.show(
        { ok: true, file, ...summary },
        () =>
          `Saved ${plural(events, 'event')} of ${plural(hosts, 'host')}${more} to ${plain(file)} ` +
          `(${formatBytes(bytes)}).`,
      );
    });
};

async function save(
  session: Session,
  file: string,
  options: BackupFileOptions,
): Promise<BackupSummary> {
  const { backUpToFile, writeBackup } = await import('@domainset/application');
  const toOutput = async (text: string): Promise<void> => {
    await session.output.raw(text);
    if (!session.output.closed.aborted) return;
    throw new RefusalError('EIO', 'The reader went away, so the backup is incomplete.');
  };
  return withStorage(session, ({ store }) =>
    file === '-'
      ? writeBackup(store, toOutput, options)
      : backUpToFile(store, file, { ...options, signal: session.interruption() }),
  );
}
