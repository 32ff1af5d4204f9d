import { Module } from '@nestjs/common';
import { ExpensesController } from './expenses.controller.js';
import { ExpensesService } from './expenses.service.js';

/** A workflow that waits for a person. */
@Module({ controllers: [ExpensesController], providers: [ExpensesService] })
export class ExpensesModule {}
