import { Module } from '@nestjs/common';
import { DatabaseModule } from '../database/database.module.js';
import { Telemetry } from './telemetry.js';

/** Spans and metrics, if the app has started OpenTelemetry. */
@Module({ imports: [DatabaseModule], providers: [Telemetry], exports: [Telemetry] })
export class TelemetryModule {}
