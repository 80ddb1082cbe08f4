import { language } from '../preferences';
import { clientsEn } from './clients-en';
import { clientsZh } from './clients-zh';
import { en } from './en';
import { overviewEn } from './overview-en';
import { overviewZh } from './overview-zh';
import { peopleEn } from './people-en';
import { peopleZh } from './people-zh';
import { scopesEn } from './scopes-en';
import { scopesZh } from './scopes-zh';
import { tokensEn } from './tokens-en';
import { tokensZh } from './tokens-zh';
import { trialEn } from './trial-en';
import { trialZh } from './trial-zh';
import { zh } from './zh';

const english = { ...en, ...clientsEn, ...overviewEn, ...peopleEn, ...scopesEn, ...tokensEn, ...trialEn };
const chinese = { ...zh, ...clientsZh, ...overviewZh, ...peopleZh, ...scopesZh, ...tokensZh, ...trialZh };

export const text: typeof english = language === 'en' ? english : chinese;
