extern int pool[256];

long random(void) { return pool[255]; }
