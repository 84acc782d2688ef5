import { type DynamicModule, Module } from '@nestjs/common';
import { CqrsModule } from '@nestjs/cqrs';
import { AccessModule } from './access/access.module.js';
import type { Storage } from './common/storage.js';
import { StorageModule } from './common/storage.module.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import { PreviewHandler } from './dispatch/preview-handler.js';
import { Times } from './dispatch/times.js';
import { LedgerModule } from './ledger/ledger.module.js';
import { MaintenanceModule } from './maintenance/maintenance.module.js';
import { RecordingModule } from './recording/recording.module.js';
import { VerificationModule } from './verification/verification.module.js';

/** The feature modules, and the dispatcher in front of them. */
@Module({
  imports: [AccessModule, LedgerModule, RecordingModule, VerificationModule, MaintenanceModule],
  providers: [Dispatcher, PreviewHandler, Times],
  exports: [Dispatcher, AccessModule, LedgerModule],
})
export class ApplicationModule {
  /** The application takes over the storage, and closes it on shutdown. */
  static on(storage: Storage): DynamicModule {
    return {
      module: ApplicationModule,
      imports: [CqrsModule.forRoot(), StorageModule.on(storage)],
    };
  }
}
