import type { Receipt, Service } from '@domainset/application';
import {
  afterLoss,
  type Incident,
  newRecorder,
  RECORDING,
  recordSample,
  RefusalError,
  type Sample,
} from '@domainset/domain';
import type { AgentLog } from './log.js';
import type { Batch, Spool } from './spool.js';

export interface RecordingSettings {
  readonly host: string;
  readonly keptDays?: number;
}

/** A host's recording on its way to the store. */
export class Recording {
  /** A later agent records this host, so the ledger's reports are left to it as well. */
  isDisplaced = false;
  private recorder = newRecorder();

  constructor(
    private readonly service: Service,
    private readonly spool: Spool,
    private readonly log: AgentLog,
    private readonly settings: RecordingSettings,
  ) {}

  add(sample: Sample, incidents: readonly Incident[]): void {
    // The store has had since the last sample to take what is still here.
    const isBehind = !this.spool.isEmpty;
    const { recorder, entry } = recordSample(this.recorder, sample);
    this.recorder = recorder;
    if (entry) this.spool.add(entry);
    for (const incident of incidents) this.spool.add(incident);
    // The kernel's next victim may be the agent.
    if (isBehind || incidents.length > 0) this.save();
  }

  save(): void {
    const { spool, log } = this;
    const fault = spool.save();
    if (fault) {
      log.trouble(
        `Cannot spool to ${spool.folder}: ${(fault as NodeJS.ErrnoException).code}. What is unsent ` +
          'stays in memory, and is lost if the agent stops. Make room there, or give --spool.',
      );
    }
    if (!spool.trim()) return;
    this.recorder = afterLoss(this.recorder);
    log.trouble('The spool is full, so its oldest pictures are dropped. They will show as a gap.');
  }

  /** Empties the spool, or throws why it cannot. */
  async send(): Promise<void> {
    for (let batch; (batch = this.spool.peek());) {
      const receipt = await this.deliver(batch);
      batch.done();
      if (receipt) this.heed(receipt);
      if (!receipt || (receipt.needsPicture && this.spool.isEmpty))
        this.recorder = afterLoss(this.recorder);
    }
    if (this.isDisplaced)
      this.log.trouble(`A later agent records ${this.settings.host}, so this one reports nothing.`);
  }

  /** What the store can never take is given up, or it would hold back all that follows. */
  private async deliver({ entries, incidents }: Batch): Promise<Receipt | undefined> {
    const { host, keptDays } = this.settings;
    try {
      return await this.service.record({ host, entries, incidents, keptDays });
    } catch (error) {
      if (!(error instanceof RefusalError && ['EINVAL', 'E2BIG'].includes(error.code))) throw error;
      this.log.trouble(`A part of the recording was refused, and is dropped. ${error.message}`);
      return undefined;
    }
  }

  private heed({ entries, incidents }: Receipt): void {
    const { log } = this;
    if (Object.keys(entries).length > 0) this.isDisplaced = entries.displaced !== undefined;
    if (entries.ahead) {
      log.trouble(
        `This machine's clock is over ${RECORDING.clockLeadMs / 60_000} minutes ahead of the ` +
          "store's, so nothing is recorded. Set it right.",
      );
    }
    if (entries.capped) log.trouble("The recording has reached the day's limit of bytes.");
    for (const id of incidents) {
      if (id === null) log.trouble("The recording has reached the day's limit of incidents.");
      else log.info(`record an incident: see "domainset explain --incident ${id}"`);
    }
  }
}
