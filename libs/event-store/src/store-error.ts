import { RefusalError } from '@domainset/domain';

/** The store cannot be reached, opened or written. The command line exits 3 on it. */
export class StoreError extends RefusalError {
  override readonly name: string = 'StoreError';

  constructor(message: string, options?: ErrorOptions) {
    super('EIO', message, options);
  }
}

/** One stream cannot be trusted past a point. Other streams go on working. */
export class DamagedStreamError extends RefusalError {
  override readonly name: string = 'DamagedStreamError';

  constructor(
    readonly stream: string,
    readonly revision: number,
    readonly fault: string,
  ) {
    super(
      'EIO',
      `The log of ${stream} is damaged at revision ${revision}: ${fault}. ` +
        'Other hosts are not affected. Run "domainset verify", and restore from a backup.',
    );
  }
}
