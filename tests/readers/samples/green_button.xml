<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">
<entry><title>12 Secret Street</title><content><e:UsagePoint/></content></entry>
<entry><link rel="self" href="ReadingType/1"/><content><e:ReadingType><e:flowDirection>1</e:flowDirection><e:powerOfTenMultiplier>-1</e:powerOfTenMultiplier><e:uom>72</e:uom></e:ReadingType></content></entry>
<entry><link rel="self" href="User/9876543210/MeterReading/1"/><link rel="related" href="ReadingType/1"/><content><e:MeterReading/></content></entry>
<entry><link rel="up" href="User/9876543210/MeterReading/1/IntervalBlock"/><content><e:IntervalBlock>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718402400</e:start></e:timePeriod><e:value>5000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718406000</e:start></e:timePeriod><e:value>6000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718409600</e:start></e:timePeriod><e:value>3000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718413200</e:start></e:timePeriod><e:value>4000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718416800</e:start></e:timePeriod><e:value>5000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718420400</e:start></e:timePeriod><e:value>6000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718424000</e:start></e:timePeriod><e:value>7000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718427600</e:start></e:timePeriod><e:value>3000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718431200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718434800</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718438400</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718442000</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718445600</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718449200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718452800</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718456400</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718460000</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718463600</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718467200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718470800</e:start></e:timePeriod><e:value>5000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718474400</e:start></e:timePeriod><e:value>6000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718478000</e:start></e:timePeriod><e:value>7000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718481600</e:start></e:timePeriod><e:value>3000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718485200</e:start></e:timePeriod><e:value>4000</e:value></e:IntervalReading>
</e:IntervalBlock></content></entry>
<entry><link rel="self" href="ReadingType/2"/><content><e:ReadingType><e:flowDirection>19</e:flowDirection><e:powerOfTenMultiplier>-1</e:powerOfTenMultiplier><e:uom>72</e:uom></e:ReadingType></content></entry>
<entry><link rel="self" href="User/9876543210/MeterReading/2"/><link rel="related" href="ReadingType/2"/><content><e:MeterReading/></content></entry>
<entry><link rel="up" href="User/9876543210/MeterReading/2/IntervalBlock"/><content><e:IntervalBlock>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718402400</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718406000</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718409600</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718413200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718416800</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718420400</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718424000</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718427600</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718431200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718434800</e:start></e:timePeriod><e:value>3000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718438400</e:start></e:timePeriod><e:value>6000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718442000</e:start></e:timePeriod><e:value>9000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718445600</e:start></e:timePeriod><e:value>17000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718449200</e:start></e:timePeriod><e:value>20000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718452800</e:start></e:timePeriod><e:value>15000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718456400</e:start></e:timePeriod><e:value>10000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718460000</e:start></e:timePeriod><e:value>5000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718463600</e:start></e:timePeriod><e:value>5000</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718467200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718470800</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718474400</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718478000</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718481600</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>1718485200</e:start></e:timePeriod><e:value>0</e:value></e:IntervalReading>
</e:IntervalBlock></content></entry>
</feed>
