Reading
-------

The sampling rate
~~~~~~~~~~~~~~~~~

The rate is the user's, or else the file's, the device's or that of the time stamps, in that order.
The stamps' rate is the slope of a straight line through them, with a new offset after each gap. It
can contradict another rate only if, over the whole recording, the two part by more than 99% of the
stamps stray from that line. Stamps in bursts stray far, so in a short file they contradict nothing.

Hum
~~~

Hum is sought at 50 and 60 Hz and their harmonics, up to 1.6 times the low-pass frequency. It counts
as present if, in some channel's spectrum averaged over :math:`K` segments, it exceeds every
neighbouring frequency within 4.5 Hz by a factor of :math:`1.5 + 6 / \sqrt{K}`. The response to a
regular stimulus has many closely spaced harmonics of similar size, so it is not mistaken for hum.
Weaker hum matters only if it is phase-locked to the stimulus, so 50, 60, 100 and 120 Hz are also
tested in the trials' average, against their neighbours within 14 Hz (an :math:`F` test at 0.001 for
all channels together).

The hum's amplitude and phase are fitted to the differences between successive samples, in blocks of
0.5 s. The fit of a block with an artifact is replaced by the median of its neighbours. The fits are
then smoothed by local parabolas over 4.5 s, and the resulting sinusoid is subtracted. This removes
a band about 0.5 Hz wide, including the small part of the response that lies in it.

The onset of the light
~~~~~~~~~~~~~~~~~~~~~~

Hum is first subtracted from the light sensor's signal. Each sample is then compared with the one a
mains period earlier, which also cancels hum whose size changes with the light. An *edge* is a
change of at least 45% of the size that is usual for the stimuli, after 25 ms without any; so a
flicker is timed from its first flash. If the first edges after the markers all go the same way, the
light is taken to be a pulse, and edges that go the other way are ignored. The onset is where the
signal crosses half-way between its two levels, found from a straight line fitted to the slope, or
by interpolating between the two nearest samples.

If the lag is longer than the time between stimuli, each light comes after the next marker, and the
first marker of a series seems to have none. So longer lags, up to 350 ms, are tried too, and one is
accepted if it gives more markers a light.

If over a tenth of the lights are missed, the search is repeated on two moving averages of the
signal: over one period of the display's ripple (the periodic change in its brightness), and over 10
ms. The best result is kept. A ripple below 165 Hz is taken to be the frame rate, as on a CRT: each
frame is a brief flash, and counts as lit until the next is due.

Crosstalk
~~~~~~~~~

Crosstalk is the light sensor's signal leaking into the EEG channels. It follows the sensor without
delay, which a brain response cannot. So in each trial the EEG from -60 to 20 ms is regressed on the
sensor's signal, with a parabola for drift and sinusoids for hum as further regressors. A trimmed
:math:`t` test of the sensor's coefficient over the trials, at 0.001 for all channels together, says
whether there is a leak.

If so, the sensor's average is scaled to fit each channel's average, by a factor within three
standard errors of that coefficient. The crosstalk's *share* is the fraction of the average's power,
beyond its noise, that this fit explains. A leak through a capacitance is sought in the same way,
with the sensor's signal high-passed at 2, 8 and 32 Hz, and the largest share is reported.
