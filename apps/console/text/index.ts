import { language } from '../preferences';
import { bulkEn } from './bulk-en';
import { bulkZh } from './bulk-zh';
import { clientsEn } from './clients-en';
import { clientsZh } from './clients-zh';
import { en } from './en';
import { eventsEn } from './events-en';
import { eventsZh } from './events-zh';
import { filesEn } from './files-en';
import { filesZh } from './files-zh';
import { linksEn } from './links-en';
import { linksZh } from './links-zh';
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
import { upstreamsEn } from './upstreams-en';
import { upstreamsZh } from './upstreams-zh';
import { zh } from './zh';

const english = {
  ...en,
  ...bulkEn,
  ...clientsEn,
  ...eventsEn,
  ...filesEn,
  ...linksEn,
  ...overviewEn,
  ...peopleEn,
  ...scopesEn,
  ...tokensEn,
  ...trialEn,
  ...upstreamsEn,
};
const chinese = {
  ...zh,
  ...bulkZh,
  ...clientsZh,
  ...eventsZh,
  ...filesZh,
  ...linksZh,
  ...overviewZh,
  ...peopleZh,
  ...scopesZh,
  ...tokensZh,
  ...trialZh,
  ...upstreamsZh,
};

export const text: typeof english = language === 'en' ? english : chinese;
