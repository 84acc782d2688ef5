import type { SingleBar } from 'cli-progress';
import type { OnProgress } from '@domainset/projections';

/** Work that ends sooner than this shows no bar. */
const DELAY_MS = 500;

/** Shows a bar on standard error while long work runs, if that is a terminal. */
export async function withProgress<Value>(
  work: (onProgress: OnProgress) => Promise<Value>,
  unit = 'events',
): Promise<Value> {
  if (!process.stderr.isTTY) return work(() => undefined);
  const { default: progress } = await import('cli-progress');
  const started = Date.now();
  let bar: SingleBar | undefined;
  const onProgress: OnProgress = (done, total) => {
    if (Date.now() - started < DELAY_MS) return;
    if (!bar) {
      const format = `{bar} {percentage}%  {value} of {total} ${unit}`;
      const options = { format, clearOnComplete: true, linewrap: true, barsize: 24 };
      bar = new progress.SingleBar(options, progress.Presets.shades_classic);
      bar.start(total, done);
    }
    bar.setTotal(total);
    bar.update(done);
  };
  try {
    return await work(onProgress);
  } finally {
    bar?.stop();
  }
}
