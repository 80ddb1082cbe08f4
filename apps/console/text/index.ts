import { language } from '../preferences';
import { en } from './en';
import { zh } from './zh';

export const text: typeof en = language === 'en' ? en : zh;
