import type { Receipt, Service } from '@domainset/application';
import { UnreachableError } from '@domainset/client';
import {
  afterLoss,
  type Incident,
  newRecorder,
  RECORDING,
  recordSample,
  type Sample,
} from '@domainset/domain';
import { refusalOf } from '../refusal-of.js';
import type { AgentLog } from '../log.js';
import { type Batch, KINDS, type Spool } from './spool.js';

export interface RecordingSettings {
  readonly host: string;
  readonly keptDays?: number;
}

const LEAD = `over ${RECORDING.clockLeadMs / 60_000} minutes`;

/** A host's recording on its way to the store. */
export class Recording {
  /** A later agent records this host, so the ledger's reports are left to it as well. */
  isDisplaced = false;
  /** Why the store left out the last entries that it was sent, if it did. */
  fault?: string;
  private recorder = newRecorder();

  constructor(
    private readonly service: Service,
    private readonly spool: Spool,
    private readonly log: AgentLog,
    private readonly settings: RecordingSettings,
  ) {}

  add(sample: Sample): void {
    // The store has had since the last sample to take what is still here.
    const isBehind = !this.spool.isEmpty;
    const { recorder, entry } = recordSample(this.recorder, sample);
    this.recorder = recorder;
    if (entry) this.spool.add(entry);
    if (isBehind) this.save();
  }

  addIncidents(incidents: readonly Incident[]): void {
    for (const incident of incidents) this.spool.add(incident);
    // The kernel's next victim may be the agent.
    if (incidents.length > 0) this.save();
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

  /** Empties the spool, or throws why it cannot. What holds up one kind does not hold up the other. */
  async send(): Promise<void> {
    const failures: unknown[] = [];
    for (const kind of KINDS) {
      await this.sendAll(kind).catch((error: unknown) => {
        if (error instanceof UnreachableError) throw error;
        failures.push(error);
      });
    }
    if (failures.length > 0) throw failures[0];
    if (this.isDisplaced)
      this.log.trouble(`A later agent records ${this.settings.host}, so this one reports nothing.`);
  }

  private async sendAll(kind: keyof Batch): Promise<void> {
    for (let batch; (batch = this.spool.peek(kind));) {
      const receipt = await this.deliver(batch);
      batch.done();
      if (kind === 'entries' && (!receipt || (receipt.needsPicture && !this.spool.has(kind))))
        this.recorder = afterLoss(this.recorder);
    }
  }

  /** What the store can never take is given up, or it would hold back all that follows. */
  private async deliver({ entries, incidents }: Batch): Promise<Receipt | undefined> {
    const { host, keptDays } = this.settings;
    try {
      const receipt = await this.service.record({ host, entries, incidents, keptDays });
      this.heed(receipt);
      return receipt;
    } catch (error) {
      const { code, message } = refusalOf(error);
      if (code !== 'EINVAL' && code !== 'E2BIG') throw error;
      this.fault = `A part of the recording was refused, and is dropped. ${message}`;
      this.log.trouble(this.fault);
      for (const part of smallerParts(incidents))
        await this.deliver({ entries: [], incidents: [part] });
      return undefined;
    }
  }

  private heed(receipt: Receipt): void {
    const { log } = this;
    const { entries, incidents, time } = receipt;
    if (Object.keys(entries).length > 0) {
      this.isDisplaced = entries.displaced !== undefined;
      this.fault = faultIn(receipt);
      if (this.fault) log.trouble(this.fault);
    }
    if (!this.fault && Date.parse(time ?? '') - Date.now() > RECORDING.clockLeadMs) {
      log.trouble(
        `This machine's clock is ${LEAD} behind the store's, so what is recorded has the wrong ` +
          'time. Set it right.',
      );
    }
    for (const id of incidents) {
      if (id === null) log.trouble("The recording has reached the day's limit of incidents.");
      else log.info(`record an incident: see "domainset explain --incident ${id}"`);
    }
  }
}

/** An entry that was only sent twice is no fault. Then the recording does not reach past now. */
function faultIn({ entries, recordedUntil }: Receipt): string | undefined {
  if (entries.ahead)
    return `This machine's clock is ${LEAD} ahead of the store's, so no picture is recorded. Set it right.`;
  if (Date.parse(recordedUntil ?? '') > Date.now()) {
    return (
      `The recording already reaches ${recordedUntil}, and has the time that this machine's clock ` +
      'shows, so no picture is recorded. If the clock is behind, set it right.'
    );
  }
  return entries.capped ? "The recording has reached the day's limit of bytes." : undefined;
}

/** One bad incident must not cost the others, nor bad evidence its incident. */
function smallerParts(incidents: readonly Incident[]): Incident[] {
  if (incidents.length > 1) return [...incidents];
  return incidents.flatMap((incident) => {
    const { report, footage, ...facts } = Object(incident) as Incident;
    return (report ?? footage) === undefined ? [] : facts;
  });
}
