import { Module } from '@nestjs/common';
import { RecordingModule } from '../recording/recording.module.js';
import { CacheCheck } from './cache-check.js';
import { CheckpointHandler } from './checkpoint.js';
import { ProjectionCheck } from './projection-check.js';
import { StreamAudit } from './stream-audit.js';
import { VerifyHandler } from './verify.js';

/** Checkpoints, and the check of the log, the recordings and the cache. */
@Module({
  imports: [RecordingModule],
  providers: [CacheCheck, ProjectionCheck, StreamAudit, CheckpointHandler, VerifyHandler],
})
export class VerificationModule {}
